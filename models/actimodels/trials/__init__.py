"""Micro-randomised trials of nudges: the chance of each, the draw, and the estimate of their effect."""

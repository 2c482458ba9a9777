"""A stand-in for Google on loopback, held to Google's own description of its API."""

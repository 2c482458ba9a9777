"""A running trial: its settings, the draw at each decision point, and the outcomes."""

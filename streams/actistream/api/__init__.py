"""The HTTP API, and the probes for monitors."""

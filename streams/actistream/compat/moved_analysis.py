"""Where the analysis of 0.2.0 is now. `Forwarding` describes both tables."""

MODULES: dict[str, str] = {}

NAMES: dict[str, dict[str, str]] = {}

"""Where the queries of 0.2.0 are now. `Forwarding` describes both tables."""

MODULES: dict[str, str] = {}

NAMES: dict[str, dict[str, str]] = {}

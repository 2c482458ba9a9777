"""Alert rules: `rule.py` says what one is, `rules.py` lists them, and each has a module."""

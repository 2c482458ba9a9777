"""What a micro-randomised trial shows, from the store's log or from a table."""

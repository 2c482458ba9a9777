"""The service, assembled: its background work, and the API and the pages on one port."""

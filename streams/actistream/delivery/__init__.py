"""Alerts on their way out: webhooks, messages to staff, and the feed of the event stream."""

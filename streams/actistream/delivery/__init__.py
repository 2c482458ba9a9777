"""Alerts on their way out: webhooks, messages to staff and patients, and the feed of the event stream."""

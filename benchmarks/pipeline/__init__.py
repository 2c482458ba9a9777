"""A live fleet through Kafka, workers with both stages, and PostgreSQL."""

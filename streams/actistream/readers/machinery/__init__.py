"""What the formats share: bytes, text, tables, clocks, and the making of records."""

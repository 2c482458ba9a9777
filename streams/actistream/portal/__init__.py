"""The patient's own page, and the pages on which staff set it up."""

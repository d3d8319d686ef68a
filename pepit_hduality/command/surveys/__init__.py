"""Many problems into one table."""

"""The command line, watching a user's program, and surveys."""

"""`prove`, `potential` and `cross_validate`: more evidence for a result."""

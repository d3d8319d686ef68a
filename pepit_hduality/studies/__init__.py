"""Many solves at once: designing the best method, and surveying methods in bulk."""

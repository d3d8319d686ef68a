"""Finding better steps."""

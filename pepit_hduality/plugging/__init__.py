"""What passes between the core and its plugins."""

"""What is asked: a method, a setting and a pair of criteria."""

"""Which inequalities to try, and how to close the interval around a worst case."""

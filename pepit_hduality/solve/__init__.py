"""`worst_case` and `simplify`: a solver proposes, and the kernel decides."""

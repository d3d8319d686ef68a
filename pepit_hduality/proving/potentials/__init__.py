"""Potential functions: a certificate as the proof that a paper would print."""

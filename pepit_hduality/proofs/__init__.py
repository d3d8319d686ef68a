"""Proofs in rational arithmetic. Nothing here has a tolerance."""

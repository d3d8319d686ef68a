"""The interior-point method. It knows nothing of problems."""

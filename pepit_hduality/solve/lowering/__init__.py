"""From a problem to a scaled semidefinite program, and back from its points."""

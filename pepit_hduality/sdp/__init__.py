"""Semidefinite programs with rank-two data: the engine under solving, searching and optimising."""

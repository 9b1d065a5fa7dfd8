"""Arithmetic beyond double precision at the speed of BLAS, and refinement built on it."""

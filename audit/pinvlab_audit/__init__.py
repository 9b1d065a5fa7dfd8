"""Scoring, auditing and comparing pseudoinverse routines."""

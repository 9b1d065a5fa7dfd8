"""The true answer."""

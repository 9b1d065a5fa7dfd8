"""Run every method on the same problems, and score each against the true answer."""

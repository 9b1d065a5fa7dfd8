"""What follows from the sampling law of an estimate: tests, regions and tables."""

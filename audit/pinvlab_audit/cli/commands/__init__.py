"""One module for each command. Each defines a function named ``command``."""

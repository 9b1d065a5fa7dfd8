"""The stored formats, and the wording of their figures."""

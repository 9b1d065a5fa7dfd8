"""True answers for the numbers as stored: by mpmath, in ball arithmetic and in rationals."""

"""Linear models, recursion, filtering and multivariate analysis."""

"""The steps that all estimation methods share, from checked input to a reduced problem."""

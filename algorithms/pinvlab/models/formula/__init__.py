"""Linear models stated as formulas over a data frame. pandas and formulaic load on first use."""

from pinvlab.models.formula.fitting import anova, fit_formula

__all__ = ["anova", "fit_formula"]

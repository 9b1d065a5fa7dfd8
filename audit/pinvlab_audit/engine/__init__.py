"""Audits and comparisons: plan the cases, run and judge them, shrink what fails, time the rest."""

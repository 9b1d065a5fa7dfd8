"""The reports in ``reports/``, one module each."""

"""Least squares a row at a time. It is compared, and judged as ``lstsq``, but not audited."""

"""pinv, lstsq and factor: the checks, scaling and warnings that every method gets."""

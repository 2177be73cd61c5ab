"""The covariates' joint distribution, from which a blank value's plausible values come."""

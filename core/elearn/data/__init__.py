"""The rows of a fit: checked, standardized and split into folds."""

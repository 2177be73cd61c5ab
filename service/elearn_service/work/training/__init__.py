"""Training jobs: their options and the fit itself."""

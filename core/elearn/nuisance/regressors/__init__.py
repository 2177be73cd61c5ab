"""Regressions that the nuisance models share."""

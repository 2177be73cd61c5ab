"""Checks on the assumptions behind a fit, and warnings in plain words."""

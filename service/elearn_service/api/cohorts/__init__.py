"""Answers for patients whose covariates are in an uploaded dataset."""

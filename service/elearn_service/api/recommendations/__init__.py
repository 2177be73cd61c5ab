"""Answers for patients whose covariates come with the request."""

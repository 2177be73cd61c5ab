"""Comparison jobs: several methods on the same folds of one dataset."""

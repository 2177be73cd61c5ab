"""Whom the training data can speak for: what a patient's `confidence` is checked against."""

"""Survival outcomes, sampling weights and missing outcomes, against known truths and grf."""

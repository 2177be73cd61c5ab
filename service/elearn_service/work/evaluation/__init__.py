"""The value of a stored rule on another dataset."""

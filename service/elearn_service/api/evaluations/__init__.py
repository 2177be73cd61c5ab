"""A stored rule, scored on another dataset."""

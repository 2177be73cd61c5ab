"""Kinds of outcome. Nothing else guesses what kind an outcome is: it reads `Sample.traits`."""

"""Kinds of outcome. Nothing else asks what kind an outcome is: it reads `Sample.traits`."""

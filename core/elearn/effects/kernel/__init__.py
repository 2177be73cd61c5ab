"""Smooth effects, from a low-rank Gaussian kernel."""

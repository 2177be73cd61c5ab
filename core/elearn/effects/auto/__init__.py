"""The choice among shapes: a cheap screen, then a blend by held-out loss."""

"""What the boosted and kernel shapes share: one fit, one stored form and one scorer."""

"""Builds the container image and checks it. `scripts/image` runs this; pytest does not."""

"""Effects as sums of tree paths, each a product of a few steps and ramps."""

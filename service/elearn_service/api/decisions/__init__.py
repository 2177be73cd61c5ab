"""The decision log: reading it, erasing from it, and making a dataset of it."""

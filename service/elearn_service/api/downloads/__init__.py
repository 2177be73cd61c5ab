"""What a paper needs of a model, as CSV."""

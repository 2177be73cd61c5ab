"""A model as one printable page, for a governance meeting."""

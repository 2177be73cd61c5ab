"""A model's card as a page for clinicians."""

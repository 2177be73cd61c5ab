"""A shallow tree that names an arm, and gives no effects."""

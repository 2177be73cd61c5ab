"""Model cards and approval."""

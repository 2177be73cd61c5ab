"""Which arm a patient receives."""

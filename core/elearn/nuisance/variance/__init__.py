"""The working variance: the expected squared residual under each arm."""

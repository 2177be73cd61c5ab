"""The database, which is the only state of the service."""

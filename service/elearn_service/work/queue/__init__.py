"""Background work. A job's row in the database is the truth about it."""

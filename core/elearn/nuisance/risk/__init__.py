"""Who is at more risk, and when: of the event, of censoring, or of a missing outcome."""

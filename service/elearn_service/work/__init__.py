"""The queue, its workers, and what they run. Nothing here knows HTTP."""

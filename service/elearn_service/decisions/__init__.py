"""The decision log: what was advised for whom, by which model, and what came of it."""

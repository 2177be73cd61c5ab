"""Random faults under load. `scripts/soak` runs it; it is too long for every change."""

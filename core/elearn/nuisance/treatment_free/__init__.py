"""A patient's mean outcome, averaged over the arms."""

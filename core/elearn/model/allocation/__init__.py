"""Treatment under scarcity: who gets what within a capacity or a budget, and what spending buys."""

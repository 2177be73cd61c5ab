"""CDS Hooks 2.0: its messages, cards and tokens."""

"""Other outcomes: each is one more fit on the main outcome's prepared study."""

"""What a binding looks for, and how an entry of a record is compared with it."""

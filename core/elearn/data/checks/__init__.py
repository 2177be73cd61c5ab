"""Values that are probably not what they seem: codes for missing, slips and pasted rows."""

"""How each model is used."""

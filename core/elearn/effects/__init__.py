"""The shapes that effects may take: how each is fitted, stored and scored."""

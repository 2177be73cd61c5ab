"""Effects that are linear in the design's terms."""

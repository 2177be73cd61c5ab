"""The routes that CDS Hooks 2.0 prescribes."""

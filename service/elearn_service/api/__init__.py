"""The REST routes: a package for each resource, over shared plumbing."""

"""Bindings of models to FHIR, and recommendations from a posted Bundle."""

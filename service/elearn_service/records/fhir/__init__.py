"""FHIR R4 as it really comes: the few resources that bear on a recommendation."""

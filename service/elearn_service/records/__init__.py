"""Health records as a source of patients: FHIR R4, bindings and CDS Hooks. It knows no HTTP."""

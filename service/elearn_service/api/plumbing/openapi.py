"""What FastAPI cannot infer for the OpenAPI document."""

from typing import Any

from fastapi import FastAPI

from elearn_service.api.plumbing.problems import Problem, problems

DESCRIPTION = """\
Learns from a trial or an observational study which treatment suits which patient.

Upload a dataset, submit a training job, and ask its model for recommendations. Estimates assume no
unmeasured confounding. They support a clinician's decision and do not replace it.

Each operation's `x-scope` is the least scope that its key needs. Errors are RFC 9457 problems.
"""

_MODEL_DOCUMENT = {
    "type": "object",
    "title": "ModelDocument",
    "properties": {"format_version": {"type": "integer"}},
    "required": ["format_version"],
    "additionalProperties": True,
}


class DocumentedApp(FastAPI):
    def openapi(self) -> dict[str, Any]:
        """FastAPI keeps the document, so completing it again must change nothing."""
        document = super().openapi()
        components = document["components"]
        components["securitySchemes"] = {"bearer": {"type": "http", "scheme": "bearer"}}
        problem = Problem.model_json_schema(ref_template="#/components/schemas/{model}")
        added = {**problem.pop("$defs"), "Problem": problem, "ModelDocument": _MODEL_DOCUMENT}
        for path, operations in document["paths"].items():
            for operation in operations.values():
                added |= operation.pop("x-schemas", {})
                _add_refusals(path, operation)
        components["schemas"] = dict(sorted((added | components["schemas"]).items()))
        return document


def _add_refusals(path: str, operation: dict[str, Any]) -> None:
    """Those that follow from having a name in the path, or a body."""
    statuses = [404] if "{" in path else []
    if "requestBody" in operation:
        statuses += [400]
    refusals = {str(status): response for status, response in problems(*statuses).items()}
    operation["responses"] = dict(sorted((refusals | operation["responses"]).items()))

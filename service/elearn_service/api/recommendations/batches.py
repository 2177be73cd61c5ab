"""Many patients in one request."""

from dataclasses import replace

import orjson

from elearn.errors import InvalidInputError, Problem
from elearn_service.api.recommendations.schemas import PatientBatch
from elearn_service.monitoring.tally import Tally
from elearn_service.work.served import ServedModel

# Few enough that their answers stay in the processor's cache until they are written out.
_PATIENTS_AT_A_TIME = 200


def answer_batch(served: ServedModel, batch: PatientBatch) -> tuple[bytes, Tally]:
    """Every patient's answer as JSON, or one error that points at each patient who has none."""
    patients = batch.patients
    parts, problems, tally = [], [], Tally()
    for start in range(0, len(patients), _PATIENTS_AT_A_TIME):
        some = patients[start : start + _PATIENTS_AT_A_TIME]
        results = served.fitted.recommend_many(
            [patient.covariates for patient in some],
            exclude=[patient.exclude for patient in some],
            level=batch.level,
            reference=batch.reference,
        )
        answers = []
        for position, (patient, result) in enumerate(zip(some, results, strict=True), start):
            if isinstance(result, InvalidInputError):
                problems += [_located(problem, position) for problem in result.problems]
            else:
                tally.note_answer(result)
                answers.append({"id": patient.id, "model_id": served.id, **result})
        parts += [b",", orjson.dumps(answers)[1:-1]]
    if problems:
        raise InvalidInputError(*problems)
    tally.note_patients([patient.covariates for patient in patients])
    return b"".join([b'{"recommendations":[', *parts[1:], b"]}"]), tally


def _located(problem: Problem, position: int) -> Problem:
    field = f"patients.{position}.{problem.parameter or 'covariates'}"
    return replace(problem, message=f"{field}: {problem.message}", parameter=field, row=position)

"""Many patients in one request."""

from dataclasses import replace

import orjson

from elearn.errors import InvalidInputError, Problem
from elearn_service.answering.bulk import Bulk
from elearn_service.answering.event import Answer
from elearn_service.api.recommendations.schemas import PatientBatch

# Few enough that their answers stay in the processor's cache until they are written out.
_PATIENTS_AT_A_TIME = 200


def answer_batch(bulk: Bulk, batch: PatientBatch) -> bytes:
    """Every patient's answer as JSON, or one error that points at each patient who has none."""
    served, patients = bulk.occasion.served, batch.patients
    shared = {"level": batch.level, "reference": batch.reference}
    answers, problems = [], []
    for start in range(0, len(patients), _PATIENTS_AT_A_TIME):
        some = patients[start : start + _PATIENTS_AT_A_TIME]
        tradeoffs = [patient.tradeoffs for patient in some]
        results = served.fitted.recommend_many(
            [patient.covariates for patient in some],
            exclude=[patient.exclude for patient in some],
            level=batch.level,
            reference=batch.reference,
            tradeoffs=tradeoffs if any(tradeoffs) else None,
        )
        for position, (patient, result) in enumerate(zip(some, results, strict=True), start):
            if isinstance(result, InvalidInputError):
                problems += [_located(problem, position) for problem in result.problems]
                continue
            name = None if patient.id is None else str(patient.id)
            options: dict[str, object] = {"exclude": patient.exclude, **shared}
            if patient.tradeoffs:
                options["tradeoffs"] = patient.tradeoffs
            bulk.add(Answer(result, patient.covariates, name, options))
            # Left open for its entry's id, which is not known until all are stored.
            answers.append(orjson.dumps({"id": patient.id, "model_id": served.id, **result})[:-1])
    if problems:
        raise InvalidInputError(*problems)
    for position, decision_id in enumerate(bulk.store()):
        answers[position] += b',"decision_id":' + orjson.dumps(decision_id)
    return b'{"recommendations":[%b%b]}' % (b"},".join(answers), b"}" if answers else b"")


def _located(problem: Problem, position: int) -> Problem:
    field = f"patients.{position}.{problem.parameter or 'covariates'}"
    return replace(problem, message=f"{field}: {problem.message}", parameter=field, row=position)

from functools import partial
from typing import Annotated

from fastapi import Query, Request, Response
from fastapi.concurrency import run_in_threadpool

from elearn_service.answering.event import Answer, Occasion, naming
from elearn_service.api.plumbing.bodies import SMALL_BODY_BYTES, JsonBody, takes
from elearn_service.api.plumbing.context import CallerDep, ModelDep, Service, ServiceDep
from elearn_service.api.plumbing.routing import BareRoute, api_router, json_response, needs
from elearn_service.api.recommendations.batch_body import answer_body
from elearn_service.api.recommendations.query import PARAMETERS, read_question
from elearn_service.api.recommendations.schemas import (
    PRACTICE,
    PatientBatch,
    Recommendation,
    RecommendationBatch,
)

Practice = Annotated[bool, Query(alias="_practice", description=PRACTICE)]

single_router = api_router("recommendations", route_class=BareRoute)
batch_router = api_router("recommendations")


@single_router.get(
    "/v1/models/{model}/recommendation",
    response_model=Recommendation,
    openapi_extra=needs("recommend") | {"parameters": PARAMETERS},
)
async def get_recommendation(request: Request) -> Response:
    """The best allowed treatment for one patient, with each arm's effect and the reasons."""
    scope = request.scope
    service: Service = scope["state"]["service"]
    caller = scope["state"]["caller"]
    served = await service.models.get(scope["path_params"]["model"], caller)
    covariates, options, patient, practice = read_question(scope["query_string"], served.fitted)
    # Scoring one patient takes less time than handing it to a thread.
    advice = served.fitted.recommend(covariates, **options)
    decision_id = await service.answers.give(
        Occasion(served, caller, "single", practice), Answer(advice, covariates, patient, options)
    )
    return json_response({"model_id": served.id, **advice, **naming(decision_id)})


@batch_router.post(
    "/v1/models/{model}/recommendations",
    response_model=RecommendationBatch,
    openapi_extra=needs("recommend", size_limit="ELEARN_MAX_BULK_BYTES") | takes(PatientBatch),
)
async def recommend_batch(
    body: JsonBody,
    served: ModelDep,
    service: ServiceDep,
    caller: CallerDep,
    practice: Practice = False,
) -> Response:
    """Recommendations for many patients, in order. If any cannot be read, none is answered."""
    run = run_in_threadpool if len(body) <= SMALL_BODY_BYTES else service.lanes.batches.run
    answers = await service.answers.give_many(
        Occasion(served, caller, "batch", practice),
        run,
        partial(answer_body, body=body, max_size=service.settings.max_batch_size),
    )
    return Response(answers, media_type="application/json")

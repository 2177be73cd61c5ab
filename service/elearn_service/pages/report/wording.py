"""The API's codes in a reader's words."""

from elearn_service.api.models.schemas import Model

METHOD_NAMES = {
    "e_learning": "E-Learning",
    "q_learning": "Q-Learning",
    "g_estimation": "G-estimation",
    "a_learning": "A-Learning",
    "dwols": "Dynamic weighted least squares",
    "subgroup_identification": "Subgroup Identification",
    "d_learning": "D-Learning",
    "rd_learning": "RD-Learning",
    "owl": "Outcome weighted learning",
    "rwl": "Residual weighted learning",
    "earl": "Efficient augmentation and relaxation learning",
    "policy_tree": "Policy tree",
}


def outcome_name(model: Model) -> str:
    if model.provenance is None:
        return "the outcome"
    request = model.provenance.request
    if request.event is not None:
        return f"the chance that {request.outcome} is {request.event}"
    if request.baseline is not None:
        return f"{request.outcome} minus {request.baseline}"
    return request.outcome


def is_randomized(model: Model) -> bool:
    """As the training request stated it. Probabilities given by arm state the same."""
    propensity = model.options.get("propensity")
    return propensity == "randomized" or isinstance(propensity, dict)

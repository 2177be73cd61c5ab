"""What happens to answers that the log could not take."""

import logging

from elearn_service.runtime.failures import Failure, Unavailable, log_failure

log = logging.getLogger(__name__)


class NotLogged(Unavailable):
    def __init__(self, failure: Failure) -> None:
        detail = (
            f"The answer is withheld, since the decision log could not store it. {failure.detail}"
        )
        super().__init__(503, "decision_not_logged", detail, failure.cause)
        self.trace = failure.trace


def withhold_or_note(failure: Failure, *, prefers_answering: bool) -> None:
    if not prefers_answering:
        raise NotLogged(failure)
    log_failure(log, "answered without logging", failure)

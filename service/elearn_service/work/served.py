"""A stored model, ready to answer."""

from dataclasses import dataclass

import elearn


@dataclass(frozen=True)
class ServedModel:
    id: str
    fitted: "elearn.FittedModel"

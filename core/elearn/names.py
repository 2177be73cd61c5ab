"""The methods' names, apart from their code so that a schema can list them."""

from enum import StrEnum, auto


class MethodName(StrEnum):
    E_LEARNING = auto()
    Q_LEARNING = auto()
    G_ESTIMATION = auto()
    A_LEARNING = auto()
    DWOLS = auto()
    SUBGROUP_IDENTIFICATION = auto()
    D_LEARNING = auto()
    RD_LEARNING = auto()
    OWL = auto()
    RWL = auto()
    EARL = auto()
    POLICY_TREE = auto()

"""A policy tree as if-then rules in the covariates' own units."""

from collections.abc import Iterator

from elearn.effects.tree.rule import TreeRule
from elearn.features.schema import Covariate, Term
from elearn.model.document import ModelDocument
from elearn.numerics.trees import LEAF

_DESIGN_PRECISION = 2.0**-36  # the design is rounded to this share of a standard deviation


def tree_text(document: ModelDocument) -> list[str]:
    """One line for each leaf; none for another kind of rule."""
    if not isinstance(document.rule, TreeRule):
        return []
    tree = document.rule.tree

    def lines(node: int, conditions: list[str]) -> Iterator[str]:
        if tree.column[node] == LEAF:
            treatment = document.treatments[int(tree.value[node])]
            yield (
                f"If {' and '.join(conditions)}, then {treatment}"
                if conditions
                else f"Always {treatment}"
            )
            return
        term = document.terms[tree.column[node] - 1]
        sides = _conditions(term, document.covariates[term.covariate], tree.value[node])
        for child, condition in zip((tree.left[node], tree.right[node]), sides, strict=True):
            yield from lines(child, [*conditions, condition])

    return list(lines(0, []))


def roundest(number: float, reach: float) -> float:
    """The number with the fewest significant digits within `reach` of this one."""
    candidates = (0.0, *(float(f"{number:.{digits}e}") for digits in range(17)))
    return next(each for each in candidates if abs(each - number) <= reach)


def _conditions(term: Term, covariate: Covariate, split: float) -> tuple[str, str]:
    """What is true of the patients who go left, and of those who go right."""
    name = covariate.name
    if term.curve:
        return f"{term.name} <= {split!r}", f"{term.name} > {split!r}"
    if term.source == "value":
        reach = _DESIGN_PRECISION * abs(term.scale) + 1e-15 * abs(term.center)
        threshold = roundest(term.center + term.scale * split, reach)
        number, typical = f"{threshold:.15g}", float(covariate.typical)
        signs = ("<=", ">") if term.scale > 0 else (">=", "<")
        sides = [f"{name} {sign} {number}" for sign in signs]
        if covariate.n_missing:
            sides[(typical - threshold) * term.scale > 0] += " (or missing)"
        return sides[0], sides[1]
    if term.source == "missing":
        absent, present = f"{name} is known", f"{name} is missing"
    else:
        level = covariate.levels[term.level]
        absent, present = f"{name} is not {level}", f"{name} is {level}"
    return (absent, present) if term.scale > 0 else (present, absent)

"""Other outcomes in words, for summaries, commands and cards."""

from collections.abc import Iterable, Iterator

from elearn.model.answers import OutcomeAnswer
from elearn.numerics.figures import plain
from elearn.numerics.sentences import listed
from elearn.tradeoff_results import OtherOutcome


def net_of(costs: object, tradeoffs: Iterable[float]) -> str:
    """What a value or a margin is net of, as in "costs and trade-offs"; empty for nothing."""
    return " and ".join(["costs"] * bool(costs) + ["trade-offs"] * any(tradeoffs))


def change_sentences(outcomes: Iterable[OutcomeAnswer] | None) -> list[str]:
    """Where one patient's advice would change. A competing cause needs a trade-off to be named."""
    return [
        _change(each) for each in outcomes or () if each["tradeoff"] or not each["is_competing"]
    ]


def _change(outcome: OutcomeAnswer) -> str:
    changes = [
        f"{change['recommended']} {side} {plain(change['tradeoff'])}"
        for side, change in (
            ("below", outcome["changes_below"]),
            ("above", outcome["changes_above"]),
        )
        if change
    ]
    would = (
        f"would change to {', and to '.join(changes)}" if changes else "is the same at any other"
    )
    return f"The trade-off for {outcome['outcome']} is {outcome['tradeoff']:g}. The advice {would}."


def outcome_lines(others: Iterable[OtherOutcome]) -> Iterator[str]:
    """Each declared outcome under each arm."""
    for other in (each for each in others if not each.is_competing):
        declared = other.declared_outcome
        weight = f"has a trade-off of {other.tradeoff:g}" if other.tradeoff else "is not weighed"
        levels = [f"{declared.level(e.other.estimate)} with {e.treatment}" for e in other.arms]
        yield f"{other.name!r} {weight}. On average, {other.outcome_subject} is {listed(levels)}."

"""A stored rule on other patients, whose study is read as the rule's own was."""

import secrets
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import islice
from typing import Any, Self, cast

import numpy as np
import polars as pl

from elearn.codes import Code
from elearn.data.given import Given, column_name
from elearn.data.sample import Sample
from elearn.effects.choice import best_arms
from elearn.errors import invalid
from elearn.evaluation.net import Part, Weighing
from elearn.evaluation.scores import Scores, chosen
from elearn.features.frame import as_frame, has_names
from elearn.features.selection import selected
from elearn.methods.others.declared import read_entries
from elearn.methods.others.reading import Other, read_others
from elearn.methods.prepared import PreparedStudy, PropensityChoice, Splitting, Terms, prepare
from elearn.methods.recipe import DEFAULT_FOLDS, check_propensity
from elearn.model.document import ModelDocument
from elearn.model.fitted import FittedModel
from elearn.nuisance.fits import Nuisances, PropensityFit
from elearn.nuisance.reweighting import Reweighting
from elearn.numerics.arrays import Floats, Indices
from elearn.numerics.sentences import listed
from elearn.outcomes.outcome import Outcome
from elearn.outcomes.protocol import Declaration
from elearn.outcomes.reading import TIME_AT_RISK


def neutral_scores(sample: Sample, propensity: PropensityFit) -> Scores:
    """Under the default outcome model, whichever rule is scored, so that rules compare."""
    outcome, variance = Reweighting(sample, "auto", "auto").iterate(lambda done: None)
    return Scores(sample, Nuisances(propensity, outcome, variance))


def neutral_weighing(main: Scores, others: Sequence[Other], choice: PropensityChoice) -> Weighing:
    parts = []
    for other in others:
        sample = other.sample(main.sample)
        own = neutral_scores(sample, other.prepared.propensity(choice, sample))
        parts.append(Part.of(other.name, other.tradeoff, own, main))
    return Weighing(main, parts)


@dataclass(frozen=True)
class Scoring:
    """Making it checks the data against the model, and fits nothing."""

    model: FittedModel
    prepared: PreparedStudy
    outcome: Outcome
    codes: Floats  # the model's covariates, for all the caller's rows
    in_model: list[int]  # each of this study's arms, as the model numbers them
    others: list[Other]  # those of the model's outcomes that have a trade-off, and were given

    @classmethod
    def of(
        cls, model: FittedModel, given: Given, *, seed: int | None = 0, **of_outcome: Any
    ) -> Self:
        """`of_outcome` replaces parts of the model's own `Declaration`."""
        document, notices = model.document, given.alignment_notices
        names = [each.name for each in document.covariates]
        X = given.X if has_names(given.X) else selected(given.X, names)
        codes = model.codes(X)
        columns = zip(document.covariates, codes.T, strict=True)
        frame = pl.DataFrame({each.name: own for each, own in columns if not np.isnan(own).all()})
        further = _further_columns(document, X, given.adjust_for)
        stored = {each.name: each.reading for each in document.design_covariates if each.reading}
        readings = {each.name: stored[each.name] for each in further if each.name in stored}
        reread = replace(
            given,
            X=frame.with_columns(further),
            adjust_for=None,
            site=given.site if given.site is not None else _site_in(X, document),
            readings=readings | _further_readings(given, further),
        )
        levels = {each.name for each in document.design_covariates if each.type == "categorical"}
        prepared, outcome = prepare(
            reread,
            replace(_declaration(document, given), **of_outcome),
            Terms(modifiers=[], categorical=[name for name in reread.X.columns if name in levels]),
            Splitting(DEFAULT_FOLDS, secrets.randbits(32) if seed is None else seed),
        )
        prepared.study.warnings.extend(set(notices) - set(prepared.study.warnings))
        in_model = prepared.study.arms.match(document.treatments)
        entries = read_entries(_as_trained(document, given.other_outcomes))
        others = read_others(entries, reread, prepared, outcome)
        return cls(model, prepared, outcome, codes, in_model, [e for e in others if e.tradeoff])

    @property
    def left_out(self) -> list[str]:
        """The outcomes that move the model's choice, and were not given."""
        given = {each.name for each in self.others}
        return [e.name for e in self.model.document.others if e.tradeoff and e.name not in given]

    def scores(self, propensity: PropensityChoice) -> Scores:
        """The nuisance models are fitted afresh: another setting assigns treatment its own way."""
        check_propensity(self.prepared.study, propensity.model)
        sample = self.prepared.sample(self.outcome)
        # These patients need not hold the codes for missing that the model was told of.
        kept = (each for each in sample.warnings if each.code != Code.UNMATCHED_CODE)
        sample = replace(sample, warnings=tuple(kept))
        return neutral_scores(sample, self.prepared.propensity(propensity, sample))

    def advice(self, sample: Sample) -> tuple[Indices, Floats]:
        """Each row's advised arm, and the merits (n, K), in the sample's arms and units."""
        merit = self.model.merit(self.codes[sample.source_rows])
        # Ties go as they do when the model serves, whichever way these labels sort.
        advised = np.argsort(self.in_model)[best_arms(merit)]
        rescale = abs(self.model.document.outcome.scale / sample.scale)
        return advised, merit[:, self.in_model] * rescale

    def signed_value(self, propensity: PropensityChoice) -> float:
        """The mean net outcome under the rule; larger is better."""
        if self.left_out:
            message = f"The model weighs {listed(list(map(repr, self.left_out)))}, so give each."
            raise invalid("outcome_required", message, parameter="other_outcomes")
        scores = neutral_weighing(self.scores(propensity), self.others, propensity).net
        sample = scores.sample
        value = sample.mean(chosen(scores.net, self.advice(sample)[0]))
        return float(np.sign(sample.scale) * sample.in_units(value))


def _declaration(document: ModelDocument, given: Given) -> Declaration:
    declared = document.declared
    counts_rows = declared.kind == "count" and given.start is not None
    if declared.competing and given.competing is None:
        message = (
            f"The model allows for competing events ({', '.join(map(repr, declared.competing))}), "
            "so say which rows ended in one, even if none did."
        )
        raise invalid("conflicting_options", message, parameter="survival.competing")
    if (declared.exposure is None) != (given.exposure is None and not counts_rows):
        message = (
            f"The model's effects are per unit of {declared.exposure!r}, so give the exposure."
            if declared.exposure
            else "The model was trained without an exposure, so its effects are not rates."
        )
        raise invalid("conflicting_options", message, parameter="exposure")
    return Declaration(
        direction=declared.direction,
        outcome_type="count" if counts_rows else "auto",
        horizon=cast(float | None, document.options.get("horizon"))
        if counts_rows
        else declared.horizon,
        landmark=declared.landmark,
        event_name=column_name(given.event),
        measure=declared.measure,
        utilities=declared.utilities,
        missing_outcomes=document.missing_outcomes,
        costs=document.cost_by_treatment,
        name=column_name(given.y) or declared.name,
        label=declared.label,
        unit=given.outcome_unit or declared.unit,
        exposure_name=declared.exposure,
    )


def _as_trained(document: ModelDocument, given: Any) -> Any:
    """Each entry needs only its columns. Those without a name are in the order of training."""
    if not isinstance(given, Sequence) or not all(isinstance(each, Mapping) for each in given):
        return given
    known = {each.name: each for each in document.others if not each.is_competing}
    entries = []
    for at, entry in enumerate(given):
        name = entry.get("name") or column_name(entry.get("outcome"))
        name = name or next(islice(known, at, None), None)
        if name not in known:
            message = f"The model has no other outcome {name!r}; it has {[*known] or 'none'}."
            raise invalid("unknown_outcome", message, parameter=f"other_outcomes.{at}")
        declared = known[name].declared_outcome
        trained = declared.model_dump(include={"direction", "horizon", "measure", "utilities"})
        if declared.exposure == TIME_AT_RISK:
            trained["outcome_type"] = "count"
        entries.append(trained | {"name": name, "tradeoff": known[name].tradeoff} | dict(entry))
    return entries


def _further_columns(document: ModelDocument, X: Any, adjust_for: Any) -> list[pl.Series]:
    """Those that the model adjusted for, where X has them, and those asked for now."""
    if isinstance(adjust_for, str):
        message = f"adjust_for must be a list of columns; got the text {adjust_for!r}."
        raise invalid("invalid_option", message, parameter="adjust_for")
    available = {str(name): name for name in X.columns}
    for name in adjust_for or ():
        if name not in available:
            message = f"adjust_for lists {name!r}, which is not a column of X."
            raise invalid("unknown_column", message, parameter="adjust_for", column=name)
    wanted = {*(adjust_for or ()), *(each.name for each in document.design_covariates)}
    wanted -= {document.site, *(each.name for each in document.covariates)}
    names = [given for name, given in available.items() if name in wanted]
    return as_frame(X[names]).get_columns() if names else []


def _site_in(X: Any, document: ModelDocument) -> Any:
    """The model's column of sites, if X has it and more than one site."""
    if document.site not in list(X.columns) or len(X[document.site].unique()) < 2:
        return None
    return X[document.site]


def _further_readings(given: Given, further: list[pl.Series]) -> dict[str, Any]:
    for name in set(given.readings or ()) - {each.name for each in further}:
        message = (
            f"readings lists {name!r}, which is not adjusted for here. The model's own covariates "
            "are read as they were in training."
        )
        raise invalid("unknown_column", message, parameter="readings", column=str(name))
    return dict(given.readings or {})

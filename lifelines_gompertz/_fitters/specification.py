"""What a regression's columns and formulas mean: from a frame to a problem, and to the subjects of a prediction."""

from collections import Counter
from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from .._data.frame_columns import as_rows
from .._data.frames import Strata, groupable_columns, reserved_labels
from .._data.histories import Joining
from .._data.observations import Observations
from .._distribution.subjects import Subjects
from .._formula.covariates import Covariates
from .._formula.estimability import check_estimable
from .._likelihood.design import Design, Predictor
from .._likelihood.effects import EFFECT, Effect
from .._likelihood.family import Family
from .._likelihood.problem import Problem
from .._typing import Array, Column
from .._warnings import warn
from .file_format import Document, read_label


@dataclass(frozen=True, eq=False)
class Specification:
    """What a fit keeps of the user's frame."""

    #: The label of the column in each role, such as ``"duration_col"``.
    columns: Mapping[str, Hashable]
    #: By the parameter that they act on, the effect first.
    formulas: Mapping[str, Covariates]
    strata: Strata | None
    is_robust: bool
    #: For plots by group: the columns with few values, in the order of the problem's rows. It is not saved.
    groupable: Mapping[str, pd.Categorical] = field(default_factory=dict)

    def design(self, family: Family, effect: Effect) -> Design:
        """The design without its rows."""
        if unknown := self.formulas.keys() - {*family.names, EFFECT.name}:
            raise ValueError(f"{family.name} has no parameter {unknown.pop()!r} for its covariates to act on.")
        predictors = tuple(Predictor(name, tuple(each.names)) for name, each in self.formulas.items() if each.names)
        strata, has_frailty = () if self.strata is None else self.strata.names, "frailty_col" in self.columns
        design = Design(effect, predictors, strata=strata, has_frailty=has_frailty)
        ((name, count),) = Counter(Problem(family, design=design).names + family.names * bool(strata)).most_common(1)
        if count > 1:
            raise ValueError(f"The column {name!r} has the name of a parameter of {family.name}. Rename it.")
        return design

    def subjects(self, problem: Problem, df: pd.DataFrame | pd.Series) -> tuple[pd.Index, Subjects]:
        """The labels of these rows, and the subjects that they describe."""
        frame = as_rows(df)
        if not isinstance(frame, pd.DataFrame):
            raise TypeError(f"Give the subjects as a DataFrame, or one as a Series, not as a {type(df).__name__}.")
        matrix = np.hstack([each.matrix(frame) for each in self.formulas.values()])
        return frame.index, Subjects(problem, matrix, None if self.strata is None else self.strata.codes(frame))

    def first_rows(self, df: pd.DataFrame | pd.Series, subjects: Subjects) -> Array:
        """Which rows are the first with their id. Any others may only repeat the covariates of those."""
        if not isinstance(df, pd.DataFrame) or "id_col" not in self.columns or self.columns["id_col"] not in df:
            return np.ones(len(subjects.matrix), dtype=bool)
        ids = df[self.columns["id_col"]]
        is_repeat = ids.duplicated().to_numpy()
        if (is_repeat & ~pd.MultiIndex.from_arrays([ids, subjects.kinds.of_row]).duplicated()).any():
            raise ValueError(
                f"Rows with the same {ids.name!r} differ in their covariates, and a prediction holds those fixed for "
                "life. Set them, as in df.assign(treated=1), or drop that column to average over the rows."
            )
        return ~is_repeat

    def to_document(self) -> Document:
        formulas = [{"parameter": name, **each.to_document()} for name, each in self.formulas.items()]
        strata = None if self.strata is None else self.strata._asdict()
        return {"columns": dict(self.columns), "formulas": formulas, "strata": strata, "robust": self.is_robust}

    @classmethod
    def from_document(cls, details: Document) -> "Specification":
        columns = {role: read_label(label) for role, label in details["columns"].items()}
        formulas = {each["parameter"]: Covariates.from_document(each, each["names"]) for each in details["formulas"]}
        if next(iter(formulas), None) != EFFECT.name:
            raise ValueError("It is damaged: it has no main formula.")
        strata = None if details["strata"] is None else Strata.from_lists(**details["strata"])
        return cls(columns, formulas, strata, bool(details["robust"]))


def specify(
    df: pd.DataFrame,
    rows: Observations,
    baseline: Problem,
    columns: Mapping[str, Hashable],
    formulas: Mapping[str, str | None],
    strata: Strata | None,
    penalizer: Column,
) -> tuple[Problem, Specification]:
    """``baseline`` has the family, the effect and the fixed values. ``formulas`` are by parameter."""
    if not rows.weights.all():
        df, rows = df[rows.weights > 0], rows.take(rows.weights > 0)
    learnt, matrices = {}, []
    for name, formula in formulas.items():
        reserved = reserved_labels(df, columns, strata, has_formula=formula is not None)
        learnt[name], matrix = Covariates.learn(_without(df, reserved), formula, rows.weights, rows.subjects)
        matrices.append(matrix)
    specification = Specification(columns, learnt, strata, rows.is_robust)
    assert baseline.design.effect is not None
    design = specification.design(baseline.family, baseline.design.effect)
    penalties = _read_penalizer(penalizer, design.names)
    with_columns = ((each, matrix) for each, matrix in zip(learnt.values(), matrices, strict=True) if each.names)
    for (covariates, matrix), places in zip(with_columns, design.slices, strict=True):
        check_estimable(covariates, df, matrix, rows, penalties[places] == 0)

    matrix = matrices.pop() if len(matrices) == 1 else np.hstack(matrices)
    joining = Joining.of(rows, matrix)
    rows = joining.join(replace(rows, identities=_identities(df, rows)))
    order = _canonical_order(rows, matrix, joining.lasts)
    kept = joining.lasts[order]
    rows = rows.take(order)
    matrix = matrix[kept]  # It may be most of the memory in use, so it is copied only once.
    weights, total = rows.shared_weights, rows.counts[0]
    means = weights @ matrix / total
    squares = np.array([weights @ (column - mean) ** 2 for column, mean in zip(matrix.T, means, strict=True)])
    spreads = np.sqrt(squares / (total - 1 if total >= 2 else total))
    design = replace(design, matrix=matrix, means=means, spreads=spreads, penalty=penalties * total)
    problem = replace(baseline, data_sets=[rows], design=design).centred()
    check_changes(problem)
    warn_of_remote_columns(problem)
    groupable = {name: each[kept] for name, each in groupable_columns(df).items() if joining.is_constant(each.codes)}
    return problem, replace(specification, groupable=groupable)


def check_changes(problem: Problem) -> None:
    """Only a hazard multiplier can change in the course of a life without regard to what came before."""
    design, changing = problem.design, problem.changing
    ancillary = [name for name in np.compress(~design.is_effect, design.names).tolist() if name in changing]
    if ancillary:
        reason = "a parameter of the baseline describes a whole life from time 0. Leave that column out of ancillary"
    elif changing and problem.family.cure:
        reason = "who is cured, and how long the others live, is settled at time 0. Use a baseline without a cure"
    elif changing and design.effect is Effect.TIME:
        reason = "a time scale would have to carry over the age reached so far. Use ProportionalHazardsFitter"
    else:
        return
    raise ValueError(f"Within a subject, {(ancillary or changing)[0]} changes from row to row, but {reason}.")


def warn_of_remote_columns(problem: Problem) -> None:
    """Name the columns whose origin is part of the model, and lies outside their range."""
    design = problem.design
    misses_zero = (design.matrix.min(axis=0) > 0) | (design.matrix.max(axis=0) < 0)
    has_effect = np.array([np.any(problem.fixed.get(name, True)) for name in design.names], dtype=bool)
    is_uncentred = design.means != problem.origin
    if remote := np.compress(is_uncentred & misses_zero & has_effect, design.names).tolist():
        warn(
            f"The columns {remote} do not reach zero, and this baseline cannot absorb a shift of them, so their "
            "origin is part of the model. Values far from zero distort the effects, and can stop the search short. "
            "Subtract a typical value from each."
        )


def _without(df: pd.DataFrame, labels: list[Hashable]) -> pd.DataFrame:
    """Unlike ``drop``, this copies no column."""
    kept = [position for position, label in enumerate(df.columns) if label not in labels]
    frame = pd.DataFrame({position: df.iloc[:, position].array for position in kept}, df.index, copy=False)
    frame.columns = df.columns[kept]
    return frame


def _identities(df: pd.DataFrame, rows: Observations) -> Array:
    if rows.subjects is not None:
        return pd.factorize(rows.subjects, sort=True)[0]
    return pd.factorize(df.index, sort=True)[0] if df.index.is_unique else np.arange(len(df))


def _canonical_order(rows: Observations, matrix: Array, positions: Array) -> Array:
    """One order for any order of the rows. An irrational mix of the columns breaks ties faster than each in turn."""
    covariates = matrix @ np.exp(-np.arange(matrix.shape[1]) / 7)
    mix = covariates[positions] + np.pi * rows.weights + np.e * rows.entry
    return np.lexsort((mix, rows.lower, rows.upper))


def _read_penalizer(penalizer: Column, names: list[str]) -> Array:
    if isinstance(penalizer, pd.Series) and set(names) <= set(penalizer.index):
        penalizer = penalizer[names]
    values = np.asarray(penalizer, dtype=float)
    if values.shape not in ((), (len(names),)) or not (np.isfinite(values) & (values >= 0)).all():
        raise ValueError(f"penalizer must be a number of zero or more, or one for each of {names}.")
    return np.broadcast_to(values, len(names))

"""How the parameters of a family differ from row to row. One sample is the empty design."""

from collections.abc import Container, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from .._typing import Array, Numeric
from .effects import EFFECT, Effect
from .family import Family
from .parameters import Parameter, coefficient_power


class Predictor(NamedTuple):
    """The columns that act on one parameter, on the scale of its link."""

    parameter: str
    columns: tuple[str, ...]

    @property
    def names(self) -> list[str]:
        """The names of its coefficients, which no other predictor's can share."""
        return [column if self.parameter == EFFECT.name else f"{self.parameter}:{column}" for column in self.columns]


@dataclass(frozen=True, eq=False)
class Design:
    """The predictors with their columns side by side, and the groups that have a baseline or a frailty each."""

    effect: Effect | None = None
    predictors: tuple[Predictor, ...] = ()
    #: It has the rows of the data.
    matrix: Array = field(default_factory=lambda: np.empty((0, 0)))
    #: The mean and the standard deviation of each column.
    means: Array = field(default_factory=lambda: np.empty(0))
    spreads: Array = field(default_factory=lambda: np.empty(0))
    #: The ridge penalty on each standardized coefficient, in units of log-likelihood.
    penalty: Array = field(default_factory=lambda: np.empty(0))
    #: The names of the strata.
    strata: tuple[str, ...] = ()
    has_frailty: bool = False

    @cached_property
    def names(self) -> list[str]:
        return [name for predictor in self.predictors for name in predictor.names]

    @cached_property
    def owners(self) -> list[str]:
        """The parameter on which each column acts."""
        return [each.parameter for each in self.predictors for _ in each.columns]

    def acts_on(self, parameters: Container[str | None]) -> Array:
        return np.array([owner in parameters for owner in self.owners], dtype=bool)

    @property
    def n_baselines(self) -> int:
        return max(len(self.strata), 1)

    @cached_property
    def slices(self) -> list[slice]:
        """Each predictor's columns."""
        ends = np.cumsum([0, *(len(predictor.columns) for predictor in self.predictors)]).tolist()
        return list(map(slice, ends, ends[1:]))

    @property
    def parts_rows(self) -> bool:
        """Whether rows with the same times may differ, and so cannot be merged."""
        return bool(self.predictors or self.strata)

    @property
    def varied(self) -> frozenset[str]:
        """The family's own parameters that have covariates."""
        return frozenset(predictor.parameter for predictor in self.predictors) - {EFFECT.name}

    def take(self, rows: Array | slice) -> "Design":
        return replace(self, matrix=self.matrix[rows]) if len(self.matrix) else self

    def keeping(self, names: Mapping[str, str]) -> tuple["Design", Array]:
        """With only the predictors of these parameters, under their new names; and which columns those have."""
        is_kept = self.acts_on(names)
        kept = tuple(Predictor(names[name], columns) for name, columns in self.predictors if name in names)
        if is_kept.all():
            return replace(self, predictors=kept), is_kept
        arrays: dict = {name: getattr(self, name)[..., is_kept] for name in ("matrix", "means", "spreads", "penalty")}
        return replace(self, predictors=kept, **arrays), is_kept

    @property
    def is_effect(self) -> Array:
        """Whether each column acts through the effect, rather than on a parameter of the baseline."""
        return self.acts_on([EFFECT.name])

    def coefficients(self, family: Family) -> tuple[Parameter, ...]:
        powers = {each.name: coefficient_power(each) for each in family.parameters}
        columns = zip(self.names, self.owners, strict=True)
        return tuple(Parameter(name, (0, 0), lower=-np.inf, per_time=powers.get(owner, 0.0)) for name, owner in columns)

    def predict(self, coefficients: Array, matrix: Array) -> list[Array]:
        """Each predictor, with the rows of ``matrix`` on its last axis."""
        return [coefficients[..., columns] @ matrix[:, columns].T for columns in self.slices]

    def row_values(self, family: Family, baseline: Sequence[Numeric], predictors: Sequence[Array]) -> list[Numeric]:
        """The parameters of ``with_effect(family, effect)``, given the baseline's and the predictors."""
        names, values = [*family.names, EFFECT.name], [*baseline, 0.0] if self.effect else list(baseline)
        for predictor, shift in zip(self.predictors, predictors, strict=True):
            column = names.index(predictor.parameter)
            values[column] = values[column] + shift
        return values

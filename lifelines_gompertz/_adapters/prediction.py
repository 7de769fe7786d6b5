"""The lifetime of given subjects under a regression, with the interface of a univariate fit."""

from collections.abc import Hashable
from typing import Any, NoReturn

import pandas as pd
from lifelines.fitters import BaseFitter, ParametricUnivariateFitter

from .._distribution.distribution import Distribution
from .._distribution.subjects import Subjects
from .._search.diagnosis import Diagnosis
from .._search.solution import Solution
from .curves import Curves
from .foreign import DATA_ATTRIBUTES
from .reporting import NoResultError


class Prediction(Curves, ParametricUnivariateFitter):
    """What ``given`` returns. It has a univariate fit's curves, bands and plots, and a distribution's methods."""

    def __init__(self, regression: Any, subjects: Subjects, label: Hashable) -> None:
        BaseFitter.__init__(self, alpha=regression.alpha, label=label)
        # A copy of the regression, so that a later refit of it changes nothing here.
        self._regression, self._given, self.timeline = regression, subjects, regression.timeline
        self._estimate_name, self._ci_labels = "survival_function_", None
        self._censoring_type = regression._censoring_type

    @property
    def _solution(self) -> Solution:
        return self._regression._solution

    @property
    def _subjects(self) -> Subjects:
        return self._given

    @property
    def diagnosis_(self) -> Diagnosis:
        """That of the regression."""
        return self._solution.diagnosis

    @property
    def params_(self) -> pd.Series:
        """The parameters that the subjects have in common."""
        return pd.Series(self.distribution_.parameters, dtype=float)

    plot = ParametricUnivariateFitter.plot_survival_function

    def _refuse(self, *_: object, **__: object) -> NoReturn:
        raise TypeError(
            "A prediction is no fit of its own, and shares its errors with the regression's other predictions. "
            "For intervals and differences, pass them to inference.delta_intervals."
        )

    fit = fit_left_censoring = fit_interval_censoring = print_summary = _compute_variance_of_transform = _refuse

    def __getattr__(self, name: str) -> Any:
        if name in (*DATA_ATTRIBUTES, "event_table"):
            raise NoResultError(
                f"A prediction has no rows of its own, and so no {name}. To set a regression against its data, with "
                "the numbers at risk, use plotting.plot_against_kaplan_meier(fit, by=...)."
            )
        if name in ("summary", "AIC_", "BIC_", "log_likelihood_", "variance_matrix_"):
            raise NoResultError(f"A prediction has no {name}. Use the regression's, or inference.delta_intervals.")
        is_parameter = name.endswith("_") and "_given" in vars(self) and name in self._given.problem.row_family.names
        if not name.startswith("_") and (is_parameter or hasattr(Distribution, name)):
            return getattr(self.distribution_, name)
        return object.__getattribute__(self, name)

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *(name for name in dir(self.distribution_) if not name.startswith("_"))]

    def __repr__(self) -> str:
        return f"<lifelines_gompertz prediction: {self.label}>"

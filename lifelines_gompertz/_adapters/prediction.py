"""The lifetime of given subjects under a regression, with the interface of a univariate fit."""

from typing import Any

from lifelines.fitters import ParametricUnivariateFitter, UnivariateFitter

from .._distribution.distribution import Distribution
from .._distribution.subjects import Subjects
from .._search.diagnosis import Diagnosis
from .._search.solution import Solution
from .curves import Curves


class Prediction(Curves, UnivariateFitter):
    """What ``given`` returns. It has a univariate fit's curves, bands and plots, and a distribution's methods."""

    def __init__(self, regression: Any, subjects: Subjects, label: str) -> None:
        super().__init__(alpha=regression.alpha, label=label)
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
    def confidence_interval_cumulative_hazard_(self) -> Any:
        """The band of the cumulative hazard."""
        return self.confidence_interval_

    # These draw smooth lines, where the parent's would draw steps.
    plot = plot_survival_function = ParametricUnivariateFitter.plot_survival_function
    plot_cumulative_hazard = ParametricUnivariateFitter.plot_cumulative_hazard
    plot_cumulative_density = ParametricUnivariateFitter.plot_cumulative_density
    plot_hazard, plot_density = ParametricUnivariateFitter.plot_hazard, ParametricUnivariateFitter.plot_density

    def __getattr__(self, name: str) -> Any:
        is_parameter = name.endswith("_") and "_given" in vars(self) and name in self._given.problem.row_family.names
        if not name.startswith("_") and (is_parameter or hasattr(Distribution, name)):
            return getattr(self.distribution_, name)
        return object.__getattribute__(self, name)

    def __repr__(self) -> str:
        return f"<lifelines_gompertz prediction: {self.label}>"

"""What every fitter here reports, with or without covariates."""

from typing import Any

from lifelines import utils

from .._estimation.diagnosis import Diagnosis
from .._estimation.fit import Fit, information_criteria
from .._warnings import warn


class NotFittedError(AttributeError, ValueError):
    """A result was asked of a model that has not been fitted."""

    @classmethod
    def of(cls, fitter: object) -> "NotFittedError":
        return cls(f"This {type(fitter).__name__} is not fitted yet. Call its fit method first.")


class NeedsDataError(AttributeError, ValueError):
    """A result was asked that needs rows which the fit does not hold."""

    @classmethod
    def of(cls, purpose: str) -> "NeedsDataError":
        return cls(f"{purpose} needs the original data, which a saved fit does not hold. Fit the model again.")


class Reporting:
    """The diagnosis, and criteria that count free parameters and weigh units."""

    log_likelihood_: float
    _solution: Fit
    #: The total weight of the rows, and of the events among them.
    _counts: tuple[float, float]

    def _require_fit(self) -> None:
        if "_solution" not in vars(self):
            raise NotFittedError.of(self)

    @property
    def _fitted(self) -> Fit:
        self._require_fit()
        return self._solution

    @property
    def _criteria(self) -> dict[str, float]:
        n_free = int(self._fitted.is_free.sum())
        return information_criteria(self.log_likelihood_, n_free, self._counts[0])

    @property
    def diagnosis_(self) -> Diagnosis:
        """How far to trust the fit."""
        return self._fitted.diagnosis

    @property
    def AIC_(self) -> float:
        """Akaike's information criterion."""
        return self._criteria["AIC"]

    @property
    def AICc_(self) -> float:
        """AIC with the small-sample correction."""
        return self._criteria["AICc"]

    @property
    def BIC_(self) -> float:
        """The Bayesian information criterion."""
        return self._criteria["BIC"]

    @property
    def HQIC_(self) -> float:
        """The Hannan-Quinn information criterion."""
        return self._criteria["HQIC"]

    def _report(self, show_progress: bool) -> None:
        name, diagnosis = type(self).__name__, self.diagnosis_
        if show_progress:
            print(f"{name}: log-likelihood {self.log_likelihood_:.6f}, {diagnosis}")
        if diagnosis.status != "interior":
            warn(f"{name}, {diagnosis}")

    def _count_headers(self, decimals: int) -> list[tuple[str, Any]]:
        return [
            ("number of observations", f"{self._counts[0]:g}"),
            ("number of events observed", f"{self._counts[1]:g}"),
            ("log-likelihood", f"{self.log_likelihood_:.{decimals}f}"),
            *(
                [("fixed", ", ".join(f"{k} = {v:g}" for k, v in self._fitted.fixed.items()))]
                if self._fitted.fixed
                else []
            ),
        ]

    def _criteria_footers(self, decimals: int) -> list[tuple[str, Any]]:
        return [(name, f"{value:.{decimals}f}") for name, value in self._criteria.items()]

    def __repr__(self) -> str:
        name, label = type(self).__name__, getattr(self, "_label", None)
        if "_solution" not in vars(self):
            return f"<lifelines_gompertz.{name}>"
        (total, events), quoted = self._counts, f'"{label}",' if label else ""
        return (
            f"<lifelines_gompertz.{name}:{quoted} fitted with {total:g} total observations, "
            f"{total - events:g} {utils.CensoringType.str_censoring_type(self)}-censored observations>"
        )

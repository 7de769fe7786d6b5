"""A coefficient that the data cannot estimate is refused by name."""

import numpy as np
import pandas as pd
import pytest
from lifelines.datasets import load_rossi

import lifelines_gompertz as lg

PH = lg.ProportionalHazardsFitter
ROSSI = load_rossi()


def fit_rossi(fitter, df=ROSSI, **options):
    return fitter.fit(df, "week", "arrest", **{"formula": "fin + age + prio", **options})


@pytest.mark.parametrize(
    ("column", "message"),
    [
        (7, "'extra' is constant"),
        ("same", "'extra' is constant"),
        (2 * ROSSI.age - ROSSI.fin, "'extra' is collinear with 'fin', 'age'"),
        (ROSSI.age.where(ROSSI.index != 9), "'extra' has a missing value at row 9"),
        (ROSSI.age.astype(str).where(ROSSI.index != 9), "'extra' has a missing value at row 9"),
        ((1 - ROSSI.arrest) * ROSSI.mar * ROSSI.age, "'extra' mark off a group with no events"),
        ((1 - ROSSI.arrest) * ROSSI.mar, "'extra' is 1.0 has no events"),
        (np.where((1 - ROSSI.arrest) * ROSSI.mar, "a", np.where(ROSSI.wexp, "b", "c")), "'extra' is 'a' has no events"),
    ],
)
def test_bad_columns_are_named_and_spoil_nothing(column, message):
    fit = fit_rossi(PH())
    before = fit.summary
    with pytest.raises(ValueError, match=message):
        fit_rossi(fit, ROSSI.assign(extra=column), formula="fin + age + extra")
    assert fit.summary.equals(before)


def test_separation_among_inspections_is_named():
    rng = np.random.default_rng(0)
    x, seen = rng.normal(size=3000), rng.uniform(1, 2, 3000)

    def fit(failed):
        df = pd.DataFrame({"x": x, "lower": np.where(failed, 0, seen), "upper": np.where(failed, seen, np.inf)})
        return PH().fit_interval_censoring(df, "lower", "upper")

    assert fit(x + rng.normal(size=3000) > 0).params_["beta_", "x"] > 0
    with pytest.raises(ValueError, match="'x' mark off"):
        fit(x > 0)


@pytest.mark.parametrize("formula", ["C(race)", "C(race) + age.clip(20, 30)"])
def test_an_unseen_category_is_named(formula):
    with pytest.raises(ValueError, match="race.*did not see"):
        fit_rossi(PH(), formula=formula).predict_median(ROSSI.assign(race=5))

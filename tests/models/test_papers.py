"""The published numbers that reproduce, and the values that docs/papers.md quotes for the others."""

from functools import cache

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, stats

import lifelines_gompertz as lg
from examples.papers import fits, properties
from examples.papers.published import FITS, agrees, distribution, lifetimes, log_likelihood, values_in

from ..support import ROOT, data

analyse = cache(fits.analyse)


def quoted(heading):
    """The rows of the table under a heading of the manual's page."""
    section = (ROOT / "docs" / "papers.md").read_text("utf8").split(f"## {heading}\n")[1].split("\n## ")[0]
    lines = [line.strip("|").split("|") for line in section.splitlines() if line.startswith("|")][2:]
    return [(paper.strip().lower(), *(cell.strip(" `") for cell in cells)) for paper, *cells in lines]


DIFFERENT = {row[:3]: row[3:5] for row in quoted("Likelihoods that differ")}


def as_printed(text):
    return pytest.approx(float(text), abs=0.51 * 10.0 ** -len(text.split(".")[1]))


def all_as_printed(text):
    return list(map(as_printed, text.split()))


@pytest.mark.parametrize("row", list(FITS.itertuples()), ids=lambda row: "-".join(row[1:4]))
def test_each_likelihood_is_as_printed_or_as_the_manual_says(row):
    ours = analyse(row.paper, row.data).comparison.table.nll[row.model]
    reproduces = agrees(ours, row.nll) or abs(ours - float(row.nll)) < 1e-3
    if (row.paper, row.data, row.model) in DIFFERENT:
        printed, in_manual = DIFFERENT[row.paper, row.data, row.model]
        assert (printed, ours, reproduces) == (row.nll, as_printed(in_manual), False)
    else:
        assert reproduces
    if row.estimates:
        assert -ours >= log_likelihood(row.model, row.data, **values_in(row.estimates))


@pytest.mark.parametrize("row", quoted("Which model wins"), ids=lambda row: "-".join(row[:2]))
def test_the_winners(row):
    paper, name, best, lead, other = row
    criteria = analyse(paper, name).comparison.table.AIC
    # Two models can end at one limit, and then they tie.
    assert criteria[best] == pytest.approx(criteria.min(), abs=2e-3)
    assert criteria[other] - criteria[best] == as_printed(lead)


def test_a_printed_row_is_a_local_maximum():
    analysis = analyse("pwg", "glass_fibres_50")
    (local,) = analysis.fits["transmuted_gompertz"].regular_maxima()
    printed = analysis.printed.loc["transmuted_gompertz"]
    assert agrees(-local.log_likelihood_, printed.nll)
    assert dict(local.params_) == pytest.approx(values_in(printed.estimates), rel=0.01)


@pytest.mark.parametrize(("name", "nll"), [("conductors", "115.393"), ("carbon_fibres", "66.640")])
def test_the_local_maxima_that_the_manual_quotes(name, nll):
    (local,) = analyse("rgo", name).fits["gamma_generated_gompertz"].regular_maxima()
    assert -local.log_likelihood_ == as_printed(nll)


def test_fits_that_the_papers_did_not_make(aarset):
    assert -lg.EGDFitter().fit(*data("meeker_escobar")).log_likelihood_ == as_printed("141.76")
    assert -lg.SilerFitter().fit(aarset).log_likelihood_ == as_printed("202.63")
    assert -lg.GompertzMakehamFitter().fit(aarset).log_likelihood_ == as_printed("209.26")


@pytest.mark.parametrize(
    ("paper", "name", "model", "limit"),
    [
        ("egd", "mccool_type2", "egd", "weibull"),
        ("pwg", "glass_fibres_50", "pwg", "power_lindley"),
        ("pwg", "growth_hormone", "pwg", "power_gamma"),
        ("pwg", "growth_hormone", "gompertz_lomax", "weibull"),
        ("egg", "aarset", "gamma_gompertz", "gompertz"),
        ("rgo", "drug_mortality", "kumaraswamy_gompertz", "threshold_gompertz"),
        ("rgo", "drug_mortality", "beta_gompertz", "threshold_gompertz"),
        ("rgo", "conductors", "gamma_generated_gompertz", "normal"),
        ("rgo", "carbon_fibres", "gamma_generated_gompertz", "normal"),
    ],
)
def test_the_limits(paper, name, model, limit):
    diagnosis = analyse(paper, name).fits[model].diagnosis_
    assert (diagnosis.status, diagnosis.limit) == ("boundary", limit)


def test_the_power_gamma_supremum_is_a_generalized_gamma():
    times = lifetimes("growth_hormone")[0]
    supremum = stats.gengamma.logpdf(times, *stats.gengamma.fit(times, 2, 1.3, fa=2, floc=0, scale=3)).sum()
    assert -supremum == as_printed(DIFFERENT["pwg", "growth_hormone", "pwg"][1])


def test_the_threshold_supremum_is_a_gompertz_from_the_first_failure():
    times = lifetimes("drug_mortality")[0]
    excess = times - times[0]
    supremum = stats.gompertz.logpdf(excess, *stats.gompertz.fit(excess, 2, floc=0, scale=7)).sum()
    assert -supremum == as_printed(DIFFERENT["rgo", "drug_mortality", "beta_gompertz"][1])


@pytest.mark.parametrize(("name", "supremum"), [("conductors", "111.459"), ("carbon_fibres", "58.866")])
def test_gamma_generated_gompertz_reaches_the_normal(name, supremum):
    times, fit = lifetimes(name)[0], analyse("rgo", name).fits["gamma_generated_gompertz"]
    assert -stats.norm.logpdf(times, *stats.norm.fit(times)).sum() == as_printed(supremum)
    assert -fit.log_likelihood_ == as_printed(supremum)


@pytest.mark.parametrize(
    ("paper", "name", "model"),
    [
        ("egd", "meeker_escobar_complete", "egd"),
        ("egd", "meeker_escobar_complete", "exponential"),
        ("pwg", "glass_fibres_50", "power_lomax"),
        ("pwg", "growth_hormone", "gompertz"),
        ("egg", "aarset", "marshall_olkin_weibull"),
    ],
)
def test_the_printed_p_values_are_asymptotic(paper, name, model):
    row = fits.distances(analyse(paper, name)).loc[model]
    assert agrees(row["KS"], row["printed KS"])
    assert row["asymptotic p"] == pytest.approx(float(row["printed p"]), abs=5e-4)
    assert row["exact p"] < float(row["printed p"]) - 0.01


def test_the_egd_analysis():
    aarset, bearings = analyse("egd", "aarset"), analyse("egd", "mccool_type2")
    row = fits.distances(aarset).loc["egd"]
    assert row[["KS", "KS at printed estimate", "AD*", "CvM*"]].tolist() == all_as_printed("0.129 0.138 1.480 0.212")
    for name, ends in [("aarset", "0.184 0.585"), ("meeker_escobar_complete", "0.135 0.863")]:
        intervals = lg.inference.delta_intervals(analyse("egd", name).fits["egd"], scale="linear")
        assert intervals.loc["theta_", ["lower", "upper"]].tolist() == all_as_printed(ends)
    assert analyse("egd", "meeker_escobar_complete").comparison.table.AIC["egd"] == as_printed("360.31")

    order = ["c_", "theta_", "lambda_"]
    upper_triangle = fits.covariance_at_printed_estimate(aarset).loc[order, order].to_numpy()[np.triu_indices(3)]
    assert upper_triangle.tolist() == all_as_printed("0.0014 -0.0055 0.00014 0.0242 -0.00075 0.000033")

    assert fits.distances(bearings).loc["egd", ["KS at printed estimate", "KS"]].tolist() == all_as_printed(
        "0.3749 0.189"
    )
    model, sample = distribution("egd", **bearings.estimate), lifetimes("mccool_type2")
    with_constant = lg.censoring.type_ii_log_likelihood(model, *sample, include_constant=True)
    assert -with_constant == pytest.approx(30.541, abs=1e-3)
    assert with_constant - log_likelihood("egd", "mccool_type2", **bearings.estimate) == as_printed("14.411")


@pytest.mark.parametrize(("number", "size"), [(1, 24), (2, 11), (3, 11), (5, 35), (6, 36)])
def test_pwg_tables_that_reproduce(number, size):
    rows = properties.recompute("pwg", number).query("printed != ''")
    assert len(rows) == size
    assert [row for row in rows.itertuples() if not agrees(row.ours, row.printed)] == []


def test_pwg_table_4_has_a_stray_power_of_time():
    def integral(model, power):
        return integrate.quad(lambda t: t**power * np.sqrt(model.pdf(t)), 0, 20)[0]

    rows = properties.recompute("pwg", 4)
    assert rows.ours.iloc[0] == as_printed("0.73221")
    for row in rows.itertuples():
        values = values_in(row.parameters)
        model = distribution("pwg", **values)
        assert row.ours == pytest.approx(2 * integral(model, 0) - 2)
        assert agrees(2 * integral(model, 4 - 2 * values["alpha_"]) - 1, row.printed)


@pytest.mark.parametrize(("number", "deviations"), [(9, "0.251 0.250"), (14, "2.351 2.336")])
def test_pwg_measures_at_the_printed_estimates(number, deviations):
    rows = properties.recompute("pwg", number)
    is_deviation = rows.quantity.str.endswith("deviation")
    assert rows.ours[is_deviation].tolist() == all_as_printed(deviations)
    assert_allclose(rows.ours[~is_deviation], rows.printed[~is_deviation].astype(float), rtol=5e-4)


def test_pwg_sample_statistics():
    rows = pd.concat({name: properties.describe(name) for name in ("glass_fibres_50", "growth_hormone")})
    assert {row.Index: row.ours for row in rows.itertuples() if not agrees(row.ours, row.printed)} == {
        ("glass_fibres_50", "skewness"): as_printed("-0.622915"),
        ("glass_fibres_50", "excess_kurtosis"): as_printed("0.649"),
    }


def test_the_misprinted_generalized_gompertz_estimate():
    fit = analyse("pwg", "glass_fibres_50").fits["generalized_gompertz"]
    assert fit.params_.tolist() == all_as_printed("0.11975 2.214 2.2807")


def test_egg_moments():
    rows = properties.recompute("egg", 1)
    is_second = rows.parameters == "a_=2 b_=5 theta_=2 p_=3"
    assert_allclose(rows.ours[~is_second], rows.printed[~is_second].astype(float), rtol=1e-3)
    assert rows.ours[is_second].iloc[0] == as_printed("0.6964")
    meant = lg.EGGFitter.distribution(a_=2, b_=5, theta_=2, p_=5)
    assert_allclose([meant.moment(order) for order in (1, 2, 3, 4)], [0.8442, 1.0192, 1.5544, 2.8622], rtol=1e-3)


def test_the_egg_analysis():
    analysis = analyse("egg", "aarset")
    fit, table = analysis.fits["egg"], analysis.comparison.table
    assert_allclose(fit.params_, [6.1802, 0.1238, 3.1343, 26.4448], atol=1e-4)
    assert_allclose(fit.variance_matrix_.loc["a_"], [187.517, -0.2711, -8.7704, 421.941], rtol=3e-4)
    intervals = lg.inference.delta_intervals(fit, scale="linear")
    assert_allclose(intervals.upper - intervals.estimate, [26.8396, 0.1065, 2.6856, 70.9442], rtol=1e-4)
    assert table.loc["egg", ["AICc", "AD", "CvM", "KS"]].tolist() == all_as_printed("469.972 1.7134 0.2451 0.1510")
    assert table.AD["alpha_power_gompertz"] == as_printed("4.686")
    assert table.AIC["exponential"] == as_printed("484.179")
    assert analysis.fits["marshall_olkin_exponential"].params_.tolist() == all_as_printed("0.0327 2.621")


def test_the_egwgd_estimates_do_not_give_their_likelihoods():
    analysis = analyse("egwgd", "aarset")
    at_estimates = fits.likelihoods(analysis)["at printed estimate"]
    assert at_estimates[["egwgd", "gwgd", "generalized_exponential"]].tolist() == all_as_printed("224.54 431.05 240.37")
    assert np.diag(fits.covariance_at_printed_estimate(analysis)).min() < 0


def test_egwgd_on_aarset_has_a_finite_supremum():
    assert analyse("egwgd", "aarset").fits["egwgd"].diagnosis_.status == "boundary"

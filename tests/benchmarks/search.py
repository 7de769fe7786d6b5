"""The search against differential evolution, on seeded samples from across each model's range.

    python -m tests.benchmarks.search [--samples 40] [--first 0] [--kind sample] [model ...]

The rival has its own likelihood and its own coordinates. It shares only the model's formula,
which the reference values check. The kinds are one sample, a regression and a life table.
"""

import argparse
import warnings
from copy import copy
from functools import partial

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from scipy import special
from scipy.optimize import differential_evolution

import lifelines_gompertz as lg
from lifelines_gompertz._likelihood.family import log_hazards_of


def random_parameters(fitter, rng, spread=1.0):
    """Values from the declared typical ranges, for lifetimes near 1."""
    values, parameters = {}, fitter()._family.parameters
    for parameter in parameters:
        low, high = parameter.typical
        where = 0.5 + spread * (rng.random() - 0.5)
        is_positive = parameter.lower == 0 and parameter.upper == np.inf
        value = low * (high / low) ** where if is_positive else low + (high - low) * np.clip(where, 0, 1)
        values[parameter.name] = value
    for parameter in sorted(parameters, key=lambda each: len(each.anchor)):
        if parameter.anchor:
            level, *names = parameter.anchor
            values[parameter.name] /= np.exp(level(*(np.array(values[name]) for name in names)))
    return values


def hard_sample(fitter, seed, largest=2000):
    """Durations, events and entry times: 15 rows or more, up to 90% censored, perhaps tied or entering late."""
    rng = np.random.default_rng(seed)
    while True:
        n = int(15 * (largest / 15) ** rng.random())
        lifetimes = fitter.distribution(**random_parameters(fitter, rng, 1.3)).rvs(2 * n, rng)
        ended = lifetimes[np.isfinite(lifetimes)]
        if len(ended) < n or not 1e-30 < ended.min() < ended.max() < 1e30:
            continue
        entry = np.zeros(2 * n)
        if rng.random() < 0.3:
            entry = rng.uniform(0, np.median(ended), 2 * n) * (rng.random(2 * n) < rng.choice([0.5, 1]))
        stop = np.quantile(ended, 1 - rng.choice([0, 0, 0.3, 0.6, 0.9]))
        stop = stop * rng.uniform(0.5, 2, 2 * n) if rng.random() < 0.5 else np.full(2 * n, stop)
        durations, events = np.minimum(lifetimes, stop), lifetimes <= stop
        if rng.random() < 0.3:
            tick = np.median(durations) / rng.choice([3, 10])
            durations = np.ceil(durations / tick) * tick
        seen = np.flatnonzero(durations > entry)[:n]
        if len(seen) >= 15 and len(np.unique(durations[seen][events[seen]])) >= 4:
            unit = np.median(durations[seen][events[seen]])
            return durations[seen] / unit, events[seen], entry[seen] / unit


def evolve(fitter, negative_log_likelihood, seed, n_coefficients=0):
    """The best log-likelihood and parameters that differential evolution finds, with logs in [-20, 20]."""
    family = fitter()._family

    def natural(logs):
        own = [
            np.sinh(x / 4) if p.lower == -np.inf else np.exp(x) if p.upper == np.inf else 2 * special.expit(x) - 1
            for p, x in zip(family.parameters, logs, strict=False)
        ]
        return own, logs[len(own) :] / 4

    def loss(logs):
        params, coefficients = natural(logs[..., None])
        value = negative_log_likelihood(partial(log_hazards_of, family.formula, params), coefficients)
        return np.where(np.isfinite(value), np.minimum(value, 1e12), 1e12)

    size = len(family.parameters) + n_coefficients
    population = np.random.default_rng(seed).normal(0, 3, (15 * size, size)).clip(-20, 20)
    with np.errstate(all="ignore"):
        result = differential_evolution(
            loss, [(-20, 20)] * size, init=population, maxiter=400, tol=0, atol=1e-5, recombination=0.9,
            rng=seed, polish=False, vectorized=True, updating="deferred",
        )  # fmt: skip
    return -result.fun, np.concatenate(natural(result.x))


def loss_of_rows(log_hazards, durations, events, entry):
    log_cumulative, log_hazard = log_hazards(durations)
    credit = np.where(entry > 0, np.exp(log_hazards(np.where(entry > 0, entry, durations))[0]), 0).sum(axis=-1)
    value = np.exp(log_cumulative).sum(axis=-1) - credit - log_hazard[..., events].sum(axis=-1)
    return np.where(credit < 1e8, value, np.inf)


def one_sample(fitter, seed, largest):
    """Our way to fit it, and the rival's result."""
    durations, events, entry = hard_sample(fitter, seed, largest)
    rival = evolve(fitter, lambda log_hazards, _: loss_of_rows(log_hazards, durations, events, entry), seed)
    return partial(fitter().fit, durations, events, entry=entry), rival


def regression(fitter, seed, largest):
    """A hard sample whose times an arm and a covariate stretch. Odd seeds fit proportional hazards to it."""
    rng, (durations, events, entry) = np.random.default_rng([seed, 1]), hard_sample(fitter, seed, largest // 4)
    arm = np.argsort(np.argsort(events + rng.random(len(events)))) % 2
    columns = np.array([arm, rng.normal(size=len(arm))])
    durations, entry = np.array([durations, entry]) * np.exp(rng.normal(0, 0.3, 2) @ columns)

    def loss(baseline, coefficients):
        predictor = (coefficients * columns[:, None]).sum(axis=0)

        def log_hazards(times):
            if seed % 2:
                return [each + predictor for each in baseline(times)]
            log_cumulative, log_hazard = baseline(times * np.exp(-predictor))
            return log_cumulative, log_hazard - predictor

        return loss_of_rows(log_hazards, durations, events, entry)

    df = pd.DataFrame({"time": durations, "event": events, "entry": entry, "arm": arm, "x": columns[1]})
    kind = lg.ProportionalHazardsFitter if seed % 2 else lg.AcceleratedFailureTimeFitter
    return partial(kind(fitter).fit, df, "time", "event", entry_col="entry"), evolve(fitter, loss, seed, 2)


def life_table(fitter, seed, _):
    """A cohort of 300 to a million in 10 to 60 bands, with the numbers at risk."""
    rng, deaths = np.random.default_rng(seed), np.zeros(1)
    while np.count_nonzero(deaths) < 6:
        truth = fitter.distribution(**random_parameters(fitter, rng, 1.3))
        end = np.fmin(truth.ppf(rng.choice([0.3, 0.9, 0.99]) * truth.cdf(np.inf)), 1e31)
        edges, people = np.linspace(0, end, rng.integers(11, 61)), int(10 ** rng.uniform(2.5, 6))
        deaths = rng.multinomial(people, np.diff(truth.cdf(edges), append=1.0).clip(0))[:-1]
    at_risk, edges = people - np.append(0, deaths[:-1].cumsum()), np.linspace(0, 2, len(edges))

    def loss(log_hazards, _):
        rises = np.diff(np.exp(log_hazards(edges[1:])[0]), prepend=0.0)
        ways = special.gammaln(at_risk + 1) - special.gammaln(deaths + 1) - special.gammaln(at_risk - deaths + 1)
        return -(ways + special.xlogy(deaths, -np.expm1(-rises)) - (at_risk - deaths) * rises).sum(axis=-1)

    fit = partial(fitter().fit_life_table, edges[:-1], deaths, widths=np.diff(edges), at_risk=at_risk)
    return fit, evolve(fitter, loss, seed)


KINDS = {"sample": one_sample, "regression": regression, "table": life_table}


def contest(name, seed, largest=2000, kind="sample"):
    """How far the search falls short of the rival on one data set. A rival that climbs a spike does not count."""
    with warnings.catch_warnings(action="ignore"):
        fitting, (rival, values) = KINDS[kind](lg.get_fitter(name), seed, largest)
        fit = copy(fitting())
        helped = fitting(initial_point=values)
    on_spike = helped.diagnosis_.status == "unbounded" or "spike" in helped.diagnosis_.message
    best = helped.log_likelihood_ if on_spike else max(rival, helped.log_likelihood_)
    return {
        "model": name,
        "seed": seed,
        "status": fit.diagnosis_.status,
        "settled": "lower bound" not in fit.diagnosis_.message,
        "shortfall": 0.0 if helped.diagnosis_.status == "unbounded" else best - fit.log_likelihood_,
        "lead": fit.log_likelihood_ - rival,
        "ours": " ".join(f"{value:.3g}" for value in fit.params_),
        "best": " ".join(f"{value:.3g}" for value in (values if best == rival else helped.params_)),
    }


def main():
    parser = argparse.ArgumentParser()
    parser.add_argument("models", nargs="*", default=list(lg.available_fitters()))
    parser.add_argument("--samples", type=int, default=40)
    parser.add_argument("--first", type=int, default=0)
    parser.add_argument("--kind", choices=KINDS, default="sample")
    arguments = parser.parse_args()
    seeds, one = range(arguments.first, arguments.first + arguments.samples), partial(contest, kind=arguments.kind)
    table = pd.DataFrame(Parallel(-1)(delayed(one)(name, seed) for name in arguments.models for seed in seeds))
    is_missed, is_ahead = table.shortfall > 1e-3, table.lead > 1e-3
    print(table[is_missed | ~table.settled].drop(columns="lead").to_string(index=False))
    print(f"{len(table)} data sets, {is_missed.sum()} missed, {is_ahead.sum()} better than the rival")
    print(table.status.value_counts().to_string())


if __name__ == "__main__":
    main()

"""The search against differential evolution, on seeded samples from across each model's range.

    python -m tests.benchmarks.search [--samples 40] [--first 0] [model ...]

The rival has its own likelihood and its own coordinates. It shares only the model's formula,
which the reference values check.
"""

import argparse
import warnings

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from scipy import special
from scipy.optimize import differential_evolution

import lifelines_gompertz as lg
from lifelines_gompertz._problem.family import log_hazards_of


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


def evolve(fitter, durations, events, entry, seed):
    """The best log-likelihood and parameters that differential evolution finds, with logs in [-20, 20]."""
    model, late = fitter()._family, entry[entry > 0]

    def natural(logs):
        return [
            np.sinh(x / 4) if p.lower == -np.inf else np.exp(x) if p.upper == np.inf else 2 * special.expit(x) - 1
            for p, x in zip(model.parameters, logs, strict=True)
        ]

    def loss(logs):
        params = natural(logs[..., None])
        log_sum, log_rate = log_hazards_of(model.formula, params, durations)
        credit = np.exp(log_hazards_of(model.formula, params, late)[0]).sum(axis=-1)
        value = np.exp(log_sum).sum(axis=-1) - credit - log_rate[..., events].sum(axis=-1)
        return np.where(np.isfinite(value) & (credit < 1e8), np.minimum(value, 1e12), 1e12)

    size = len(model.parameters)
    population = np.random.default_rng(seed).normal(0, 3, (15 * size, size)).clip(-20, 20)
    with np.errstate(all="ignore"):
        result = differential_evolution(
            loss, [(-20, 20)] * size, init=population, maxiter=400, tol=0, atol=1e-5, recombination=0.9,
            rng=seed, polish=False, vectorized=True, updating="deferred",
        )  # fmt: skip
    return -result.fun, np.array(natural(result.x))


def contest(name, seed, largest=2000):
    """How far the search falls short of the rival on one sample. A rival that climbs a spike does not count."""
    fitter = lg.get_fitter(name)
    durations, events, entry = hard_sample(fitter, seed, largest)
    rival, values = evolve(fitter, durations, events, entry, seed)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        fit = fitter().fit(durations, events, entry=entry)
        helped = fitter().fit(durations, events, entry=entry, initial_point=values)
    on_spike = helped.diagnosis_.status == "unbounded" or "spike" in helped.diagnosis_.message
    best = helped.log_likelihood_ if on_spike else max(rival, helped.log_likelihood_)
    return {
        "model": name,
        "seed": seed,
        "n": len(durations),
        "events": events.sum(),
        "late": entry.any(),
        "status": fit.diagnosis_.status,
        "settled": "settled" not in fit.diagnosis_.message,
        "shortfall": 0.0 if helped.diagnosis_.status == "unbounded" else best - fit.log_likelihood_,
        "lead": fit.log_likelihood_ - rival,
        "ours": " ".join(f"{value:.3g}" for value in fit.params_),
        "best": " ".join(f"{value:.3g}" for value in helped.params_),
    }


def main():
    parser = argparse.ArgumentParser()
    parser.add_argument("models", nargs="*", default=list(lg.available_fitters()))
    parser.add_argument("--samples", type=int, default=40)
    parser.add_argument("--first", type=int, default=0)
    arguments = parser.parse_args()
    seeds = range(arguments.first, arguments.first + arguments.samples)
    table = pd.DataFrame(Parallel(-1)(delayed(contest)(name, seed) for name in arguments.models for seed in seeds))
    table["missed"], table["beat_rival"] = table.shortfall > 1e-3, table.lead > 1e-3
    print(table[table.missed | ~table.settled].drop(columns=["lead", "missed", "beat_rival"]).to_string(index=False))
    print(table.groupby("model")[["missed", "beat_rival"]].sum().T.to_string())
    print(f"{len(table)} samples, {table.missed.sum()} missed, {table.beat_rival.sum()} better than the rival")
    print(table.status.value_counts().to_string())


if __name__ == "__main__":
    main()

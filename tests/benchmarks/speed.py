"""Speed and memory against plain lifelines and surpyval, side by side in one run.

python -m tests.benchmarks.speed [part ...]
"""

import re
import subprocess
import sys
import time
import warnings
from collections import Counter
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from lifelines import WeibullAFTFitter, WeibullFitter
from lifelines.datasets import load_gbsg2, load_rossi
from lifelines.exceptions import ConvergenceError
from lifelines.utils import find_best_parametric_model
from scipy.stats import gmean

import lifelines_gompertz as lg
from lifelines_gompertz._data.observations import Observations
from lifelines_gompertz._likelihood.problem import Problem
from lifelines_gompertz._resampling.refits import refit

from ..printed import PAPERS, plugin
from ..support import MODELS, data
from .plain import PLAIN

GBSG, ROSSI, PH = load_gbsg2(), load_rossi(), lg.ProportionalHazardsFitter
EGD = lg.EGDFitter.distribution(lambda_=0.3, c_=0.2, theta_=1.4)
GOMPERTZ = lg.GompertzFitter.distribution(a_=0.01, b_=0.05)
PAPER_DATA = ["aarset", "meeker_escobar", "meeker_escobar_complete", "mccool_type2", "glass_fibres"]
PAPER_DATA += ["glass_fibres_50", "growth_hormone", "drug_mortality", "conductors", "carbon_fibres"]


def timed(work, repeats=1):
    """The least of several times, and the result, which is None if the work did not converge."""
    best = np.inf
    for _ in range(repeats):
        start = time.perf_counter()
        try:
            result = work()
        except (ConvergenceError, ValueError):
            result = None
        best = min(best, time.perf_counter() - start)
    return best, result


def outcome(ours, theirs):
    if theirs is None or not np.isfinite(theirs):
        return "rival failed"
    return "same" if abs(ours - theirs) < 0.01 else "rival short" if ours > theirs else "WE ARE SHORT"


def against_plain(fit, plain):
    """The rival's estimate is scored by our formula, since its own can round to a false likelihood."""
    if plain is None:
        return "rival failed"
    scored = type(fit)(fixed=dict(zip(fit._fitted_parameter_names, plain._fitted_parameters_, strict=True)))
    rescored = timed(partial(scored.fit, fit.durations, fit.event_observed))[1]
    return outcome(fit.log_likelihood_, rescored and rescored.log_likelihood_)


def report(work, ours, theirs, outcomes=()):
    counts = ", ".join(f"{name}: {count}" for name, count in Counter(outcomes).items())
    times = f"{ours * 1e3:.4g} ms against {theirs * 1e3:.4g} ms"
    print(f"{work}: {times}, {theirs / ours:.3g}x. {counts}")


def papers():
    rows = []
    for name, plain in PLAIN.items():
        for columns in map(data, PAPER_DATA):
            ours, fit = timed(partial(lg.get_fitter(name)().fit, *columns), 3)
            theirs, rival = timed(partial(plain().fit, *columns))
            rows.append((name, ours, theirs, against_plain(fit, rival), fit.diagnosis_.status))
    table = pd.DataFrame(rows, columns=["model", "ours", "theirs", "outcome", "status"])
    report("Paper models on the papers' data", gmean(table.ours), gmean(table.theirs), table.outcome)
    done = table[table.outcome != "rival failed"]
    report("  where plain returned a fit", gmean(done.ours), gmean(done.theirs), done.outcome)
    print("  ms by model:", (1e3 * table.groupby("model").ours.agg(gmean)).round(1).to_dict())
    print("  statuses:", table.status.value_counts().to_dict())


def against_surpyval(work, durations, events, repeats):
    from surpyval import Gompertz

    ours, fit = timed(lambda: lg.GompertzFitter().fit(durations, events), 3 * repeats)
    theirs, rival = timed(lambda: Gompertz.fit(durations, c=1 - events.astype(int)), repeats)
    report(work, ours, theirs, [outcome(fit.log_likelihood_, rival and -rival.neg_ll())])


def gompertz():
    against_surpyval("Gompertz, n = 50", *data("aarset"), 15)
    times, stops = GOMPERTZ.rvs((2, 10**6), 0)
    against_surpyval("Gompertz, n = 1,000,000", np.minimum(times, 1.5 * stops), times < 1.5 * stops, 1)


def study():
    ours, _ = timed(lambda: lg.simulation_study(EGD, [40], 1000, rng=0, n_jobs=1, progress=False), 3)
    samples = EGD.rvs((1000, 40), 0)
    singles = [lg.EGDFitter().fit(times) for times in samples]
    theirs, rivals = zip(*(timed(partial(PLAIN["egd"]().fit, times)) for times in samples[:20]), strict=True)
    report("EGD study, per fit", ours / 1000, np.mean(theirs), map(against_plain, singles, rivals))
    batch = refit(Problem(EGD.family), [Observations.of(times) for times in samples], EGD.values)
    gaps = np.abs(batch.log_likelihood - [fit.log_likelihood_ for fit in singles])
    differing = (gaps > 1e-3) | (batch.status != [fit.diagnosis_.status for fit in singles])
    print(f"  batched and single fits differ in {differing.sum()} of 1000; the largest gap is {gaps.max():.1g}")


def plugins():
    """The paper models, typed from their distribution functions with no declarations, against the built-in ones."""
    for name, cdf in PAPERS.items():
        models = plugin(cdf), lg.get_fitter(name)
        fits = [gmean([timed(partial(each().fit, *data(source)), 2)[0] for source in PAPER_DATA]) for each in models]
        truth = models[1]().fit(*data("meeker_escobar")).params_
        if name == "egwgd":  # Every fit of it to these data lies at an edge.
            truth = {"a_": 0.5, "b_": 0.6, "c_": 0.4, "d_": 1.2, "theta_": 1.5}
        run = partial(lg.simulation_study, sample_sizes=[50], n_replicates=50, rng=0, n_jobs=1, progress=False)
        studies = [timed(partial(run, each.distribution(**truth)))[0] for each in models]
        print(f"Printed {name}: {fits[0] / fits[1]:.1f} times as long to fit, {studies[0] / studies[1]:.1f} in a study")


def large():
    times = EGD.rvs(100_000, 0)
    (ours, fit), (theirs, rival) = timed(lambda: lg.EGDFitter().fit(times), 3), timed(lambda: PLAIN["egd"]().fit(times))
    report("EGD, n = 100,000", ours, theirs, [against_plain(fit, rival)])


def compare():
    for name, (durations, events) in {"GBSG2": (GBSG.time, GBSG.cens), "Rossi": (ROSSI.week, ROSSI.arrest)}.items():
        ours, result = timed(partial(lg.compare, durations, events, progress=False), 3)
        theirs, (_, score) = timed(partial(find_best_parametric_model, durations, events), 2)
        report(f"compare on {name}, {len(result.table)} models", ours, theirs)
        print(f"  best AIC {result.best.AIC_:.1f} against {score:.1f}")


def regression():
    arguments = {"df": GBSG, "duration_col": "time", "event_col": "cens", "formula": "horTh + age + pnodes"}
    theirs, rival = timed(lambda: WeibullAFTFitter().fit(**arguments), 9)
    for kind in (PH, lg.AcceleratedFailureTimeFitter):
        for baseline in ("gompertz", "weibull", "egd", "egg", "egwgd"):
            ours, fit = timed(partial(kind(baseline).fit, **arguments), 9)
            same = [outcome(fit.log_likelihood_, rival.log_likelihood_)] if baseline == "weibull" else []
            report(f"{kind.__name__}({baseline}) on GBSG2", ours, theirs, same)
    once, fit = timed(partial(PH().fit, **arguments), 9)
    for method in ("parametric", "cases"):
        for interval in ("calibrated", "percentile"):
            options = {"method": method, "interval": interval, "rng": 0, "progress": False}
            many, _ = timed(partial(lg.inference.bootstrap_intervals, fit, **options), 3)
            print(f"A {interval} bootstrap, {method}, takes {many / once:.0f} times one fit")


def life_table():
    law = lg.SilerFitter.distribution(a1_=0.02, b1_=1.2, c_=5e-4, a2_=3e-5, b2_=0.095)
    cohort = lg.demography.life_table(law, np.arange(101)).head(100)
    deaths = np.random.default_rng(0).poisson(cohort.dx)
    ours, _ = timed(lambda: lg.SilerFitter().fit_life_table(cohort.index, deaths, cohort.Lx, 1), 9)
    report(
        "Siler on 100 ages, against a Weibull on GBSG2",
        ours,
        timed(lambda: WeibullFitter().fit(GBSG.time, GBSG.cens), 9)[0],
    )


def cost_of_regression(rival, rows, option=None):
    """Run in a fresh process. Groups have 50 rows each."""
    rng = np.random.default_rng(0)
    df = pd.DataFrame(rng.normal(size=(rows, 10)), copy=False).add_prefix("x")
    times = GOMPERTZ.isf(rng.random(rows) ** np.exp(df @ np.linspace(-0.5, 0.5, 10)))
    df["T"], df["E"] = times.clip(max=55), times < 55
    if option:
        df["group"] = np.arange(rows) // 50
    fitter, options = WeibullAFTFitter() if rival else PH(), {option: "group"} if option else {}
    print(timed(lambda: fitter.fit(df, "T", "E", **options))[0], peak_megabytes())


def large_regression():
    def cost(*arguments):
        code = f"from tests.benchmarks.speed import cost_of_regression as cost; cost{arguments}"
        return np.min([in_fresh_process(code) for _ in range(2)], axis=0)

    (ours, our_memory), (theirs, their_memory) = cost(False, 10**6), cost(True, 10**6)
    report("Gompertz regression, 1,000,000 x 10", ours, theirs)
    print(f"  peak {our_memory:.0f} MB against {their_memory:.0f} MB")
    for option, rows in [(None, 10**5), ("cluster_col", 10**5), ("frailty_col", 5000), ("strata", 1000)]:
        small, big = cost(False, rows, option), cost(False, 10 * rows, option)
        print(
            f"  {option}, {rows} rows in {small[0]:.2f} s; ten times as many: {(big / small).round(1)} x time, memory"
        )


def peak_megabytes():
    """That of the whole process, as Linux gives it."""
    return int(re.search(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[1]) / 1024


def cost_of_sample(name, rows):
    times = GOMPERTZ.rvs(rows, 0)
    events, times = times < 60, times.clip(max=60)
    print(timed(lambda: lg.get_fitter(name)().fit(times, events))[0], peak_megabytes())


def residual_life():
    times = np.linspace(0, 40, 1000)
    many, one = (timed(partial(lg.reliability.mean_residual_life, EGD, t), 20)[0] for t in (times, 5.0))
    print(f"Mean residual life at 1,000 times costs {many / one:.1f} single calls")


def in_fresh_process(code):
    return [float(word) for word in subprocess.check_output([sys.executable, "-W", "ignore", "-c", code]).split()]


def scale():
    def cost(name, n):
        return in_fresh_process(f"from tests.benchmarks.speed import cost_of_sample as cost; cost({name!r}, {n})")

    table = pd.DataFrame({name: cost(name, 10**6) for name in MODELS}, index=["seconds", "MB"]).T
    print(f"A million rows: peak {table.MB.max():.0f} MB ({table.MB.idxmax()})")
    print("  seconds by model:", table.seconds.round(1).to_dict())
    for name in ("gompertz", "egd"):
        small, big = (np.median([cost(name, n) for _ in range(5)], axis=0) for n in (10**6, 10**7))
        seconds, memory = big / small
        print(f"  {name}, ten million rows: {seconds:.1f} times the time, {memory:.1f} times the memory")


def imports():
    code = "from time import perf_counter as now\na = now()\nimport lifelines\nb = now()\nimport lifelines_gompertz\n"
    added = np.median([in_fresh_process(code + "print((now() - b) / (b - a))") for _ in range(9)])
    print(f"The import adds {added:.1%} to that of lifelines")


if __name__ == "__main__":
    every = (
        papers,
        gompertz,
        study,
        plugins,
        large,
        compare,
        regression,
        life_table,
        large_regression,
        residual_life,
        imports,
        scale,
    )
    parts = {part.__name__: part for part in every}
    warnings.simplefilter("ignore")
    for name in sys.argv[1:] or parts:
        parts[name]()

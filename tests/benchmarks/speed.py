"""Speed and memory against plain lifelines and surpyval, side by side in one run.

python -m tests.benchmarks.speed [part ...]
"""

import subprocess
import sys
import time
import warnings
from collections import Counter
from functools import partial

import numpy as np
import pandas as pd
from lifelines import WeibullAFTFitter
from lifelines.exceptions import ConvergenceError
from scipy.stats import gmean

import lifelines_gompertz as lg
from lifelines_gompertz._input.observations import Observations
from lifelines_gompertz._problem.problem import Problem
from lifelines_gompertz._resampling.refits import Refits

from ..support import MODELS, data
from .plain import PLAIN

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


def report(work, ours, theirs, target, outcomes):
    verdict = "met" if theirs / ours >= target else "MISSED"
    counts = ", ".join(f"{name}: {count}" for name, count in Counter(outcomes).items())
    times = f"{ours * 1e3:.4g} ms against {theirs * 1e3:.4g} ms"
    print(f"{work}: {times}, {theirs / ours:.3g}x ({target}x {verdict}). {counts}")


def papers():
    rows = []
    for name, plain in PLAIN.items():
        for columns in map(data, PAPER_DATA):
            ours, fit = timed(partial(lg.get_fitter(name)().fit, *columns), 3)
            theirs, rival = timed(partial(plain().fit, *columns))
            rows.append((name, ours, theirs, against_plain(fit, rival)))
    table = pd.DataFrame(rows, columns=["model", "ours", "theirs", "outcome"])
    report("Paper models on the papers' data", gmean(table.ours), gmean(table.theirs), 10, table.outcome)
    done = table[table.outcome != "rival failed"]
    report("  where plain returned a fit", gmean(done.ours), gmean(done.theirs), 10, done.outcome)
    print("  ms by model:", (1e3 * table.groupby("model").ours.agg(gmean)).round(1).to_dict())


def against_surpyval(work, durations, events, target, repeats):
    from surpyval import Gompertz

    ours, fit = timed(lambda: lg.GompertzFitter().fit(durations, events), 3 * repeats)
    theirs, rival = timed(lambda: Gompertz.fit(durations, c=1 - events.astype(int)), repeats)
    report(work, ours, theirs, target, [outcome(fit.log_likelihood_, rival and -rival.neg_ll())])


def gompertz():
    against_surpyval("Gompertz, n = 50", *data("aarset"), 3, 15)
    times, stops = GOMPERTZ.rvs((2, 10**6), 0)
    against_surpyval("Gompertz, n = 1,000,000", np.minimum(times, 1.5 * stops), times < 1.5 * stops, 10, 1)


def study():
    ours, _ = timed(lambda: lg.simulation_study(EGD, [40], 1000, rng=0, n_jobs=1, progress=False), 3)
    samples = EGD.rvs((1000, 40), 0)
    singles = [lg.EGDFitter().fit(times) for times in samples]
    theirs, rivals = zip(*(timed(partial(PLAIN["egd"]().fit, times)) for times in samples[:20]), strict=True)
    report("EGD study, per fit", ours / 1000, np.mean(theirs), 500, map(against_plain, singles, rivals))
    batch = Refits.of(Problem(EGD.family), [Observations.of(times) for times in samples], EGD.values)
    gaps = np.abs(batch.log_likelihood - [fit.log_likelihood_ for fit in singles])
    differing = (gaps > 1e-3) | (batch.status != [fit.diagnosis_.status for fit in singles])
    print(f"  batched and single fits differ in {differing.sum()} of 1000; the largest gap is {gaps.max():.1g}")


def large():
    times = EGD.rvs(100_000, 0)
    (ours, fit), (theirs, rival) = timed(lambda: lg.EGDFitter().fit(times), 3), timed(lambda: PLAIN["egd"]().fit(times))
    report("EGD, n = 100,000", ours, theirs, 20, [against_plain(fit, rival)])


def compare():
    durations = data("aarset")[0]
    ours, result = timed(lambda: lg.compare(durations, progress=False), 3)
    theirs, rival = timed(lambda: PLAIN["egd"]().fit(durations), 3)
    report("compare, against one plain EGD", ours, theirs, 0.2, [against_plain(result.fits["egd"], rival)])


def regression():
    rng = np.random.default_rng(0)
    df = pd.DataFrame(rng.normal(size=(100_000, 10))).add_prefix("x")
    times = GOMPERTZ.isf(rng.random(len(df)) ** np.exp(df @ np.linspace(-0.5, 0.5, 10)))
    df = df.assign(T=times.clip(max=55), E=times < 55)
    theirs, rival = timed(lambda: WeibullAFTFitter().fit(df, "T", "E"), 2)
    for kind in (lg.ProportionalHazardsFitter, lg.AcceleratedFailureTimeFitter):
        for baseline in ("gompertz", "weibull", "egd", "egg"):
            ours, fit = timed(partial(kind(baseline).fit, df, "T", "E"), 2)
            same = [outcome(fit.log_likelihood_, rival.log_likelihood_)] if baseline == "weibull" else []
            report(f"{kind.__name__}({baseline}), 100,000 x 10", ours, theirs, 1, same)


def residual_life():
    times = np.linspace(0, 40, 1000)
    many, one = (timed(partial(lg.reliability.mean_residual_life, EGD, t), 20)[0] for t in (times, 5.0))
    print(f"Mean residual life at 1,000 times costs {many / one:.1f} single calls; target 20")


def in_fresh_process(code):
    return [float(word) for word in subprocess.check_output([sys.executable, "-W", "ignore", "-c", code]).split()]


def scale():
    def cost(name, n):
        """Seconds, and the peak of the whole process in MB, as Linux gives it."""
        return in_fresh_process(
            "import re, time, lifelines_gompertz as lg\n"
            f"times = lg.GompertzFitter.distribution(a_=0.01, b_=0.05).rvs({n}, 0)\n"
            "events, times, start = times < 60, times.clip(max=60), time.perf_counter()\n"
            f"lg.get_fitter({name!r})().fit(times, events)\n"
            r"peak = re.search(r'VmHWM:\s*(\d+)', open('/proc/self/status').read())[1]" + "\n"
            "print(time.perf_counter() - start, int(peak) / 1024)"
        )

    table = pd.DataFrame({name: cost(name, 10**6) for name in MODELS}, index=["seconds", "MB"]).T
    print(f"A million rows: peak {table.MB.max():.0f} MB ({table.MB.idxmax()}); target 600")
    print("  seconds by model:", table.seconds.round(1).to_dict())
    for name in ("gompertz", "egd"):
        small, big = (np.median([cost(name, n) for _ in range(5)], axis=0) for n in (10**6, 10**7))
        seconds, memory = big / small
        print(f"  {name}, ten million rows: {seconds:.1f} times the time, {memory:.1f} times the memory; target 12")


def imports():
    code = "from time import perf_counter as now\na = now()\nimport lifelines\nb = now()\nimport lifelines_gompertz\n"
    added = np.median([in_fresh_process(code + "print((now() - b) / (b - a))") for _ in range(9)])
    print(f"The import adds {added:.1%} to that of lifelines; target 15%")


if __name__ == "__main__":
    parts = {
        part.__name__: part
        for part in (papers, gompertz, study, large, compare, regression, residual_life, imports, scale)
    }
    warnings.simplefilter("ignore")
    for name in sys.argv[1:] or parts:
        parts[name]()

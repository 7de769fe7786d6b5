"""The Monte Carlo studies of the EGD and EGG papers, by medians and coverage. They are cut short without --full."""

import time
from dataclasses import replace

import matplotlib.pyplot as plt
from papers import studies
from papers.published import show

import lifelines_gompertz as lg

SHOWN = ["bias", "mse", "coverage", "width", "median_bias", "median_abs_error", "median_width", "interior"]

options = studies.read_options(__doc__)
brief = [replace(studies.EGD, sizes=[15, 60], replicates=100), replace(studies.EGG, sizes=[25, 50], replicates=10)]

for design in [studies.EGD, studies.EGG] if options.full else brief:
    start = time.perf_counter()
    results = studies.simulate(design, options.jobs)
    seconds = time.perf_counter() - start
    figure, axes = plt.subplots(2, len(results), figsize=(4 * len(results), 6.5), layout="constrained")
    for (truth, study), column in zip(results.items(), axes.T, strict=True):
        show(truth, study[SHOWN], "{:.3g}")
        for ax, statistic in zip(column, ["median_abs_error", "coverage"], strict=True):
            lg.plotting.plot_simulation_study(study, statistic, ax=ax)
        column[0].set_title(truth, fontsize="medium")
    figure.savefig(f"simulation_{design.model}.png", dpi=75)
    count = len(results) * len(design.sizes) * design.replicates
    print(f"\n{count} fits in {seconds:.0f} s. Saved simulation_{design.model}.png")
print(study.attrs["basis"])

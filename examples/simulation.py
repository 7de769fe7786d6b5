"""The Monte Carlo studies of the EGD and EGG papers. They are cut short unless --full is given."""

import argparse
import time

import matplotlib.pyplot as plt

import lifelines_gompertz as lg

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--full", action="store_true", help="use the papers' sample sizes and replicates")
parser.add_argument("--jobs", type=int, default=1, help="the number of workers")
arguments = parser.parse_args()

egd = [
    lg.EGDFitter.distribution(lambda_=rate, c_=c, theta_=theta)
    for rate, c, theta in [(0.3, 0.2, 1.4), (0.4, 0.3, 2.9), (0.7, 0.6, 1.1), (0.7, 0.6, 1.7)]
]
egg = [
    lg.EGGFitter.distribution(a_=a, b_=b, theta_=theta, p_=p)
    for a, b, theta, p in [(0.2, 2.5, 0.25, 1.7), (1.6, 0.9, 1.4, 0.8), (5, 8, 5, 7)]
]
if arguments.full:
    designs = {"egd": (egd, [*range(15, 60, 2), 60], 1000), "egg": (egg, [25, 50, 75, 100], 5000)}
else:
    designs = {"egd": (egd, [15, 60], 100), "egg": (egg, [25, 100], 20)}

for name, (models, sizes, count) in designs.items():
    start = time.perf_counter()
    figure, axes = plt.subplots(2, len(models), figsize=(4 * len(models), 6.5), layout="constrained")
    for model, column in zip(models, axes.T, strict=True):
        study = lg.simulation_study(model, sizes, count, rng=0, n_jobs=arguments.jobs)
        shown = ["bias", "mse", "coverage", "width", "median_bias", "median_abs_error", "median_width", "interior"]
        print(f"\n{model}\n{study[shown].to_string(float_format='{:.3g}'.format)}")
        for ax, statistic in zip(column, ["median_abs_error", "coverage"], strict=True):
            lg.plotting.plot_simulation_study(study, statistic, ax=ax)
        column[0].set_title(str(model)[15:-1], fontsize="medium")
    figure.savefig(f"simulation_{name}.png", dpi=75)
    print(
        f"\n{len(models) * len(sizes) * count} fits in {time.perf_counter() - start:.0f} s. Saved simulation_{name}.png"
    )
print(study.attrs["basis"])

"""From a life test to a B10 life. Ten bearings ran until the eighth failed (McCool, 1974)."""

import lifelines_gompertz as lg

failures = lg.datasets.load_mccool().duration.nsmallest(8)

comparison = lg.compare(failures, n=10, models=["gompertz", "egd", "weibull", "log_normal"], criterion="AICc")
print(comparison, end="\n\n")

fit = comparison.best
print(lg.goodness_of_fit(fit, rng=0), end="\n\n")
print(lg.inference.profile_intervals(fit), end="\n\n")
quantities = {"B10 life": lambda model: model.ppf(0.1), "mean life": lg.reliability.mttf}
print(lg.inference.bootstrap_intervals(fit, quantities, rng=0))

lg.plotting.plot_diagnostics(comparison).flat[0].figure.savefig("type_ii_life_test.png", dpi=80)
print("\nSaved type_ii_life_test.png")

"""Fit the extended Gompertz model to Aarset's 50 device lifetimes, and plot it against Kaplan-Meier."""

import lifelines_gompertz as lg

data = lg.datasets.load_aarset()
fit = lg.EGDFitter().fit(data.duration, data.event)
fit.print_summary(decimals=3)

lg.plotting.plot_against_kaplan_meier(fit, at_risk_counts=True).figure.savefig("quickstart.png")
print("\nSaved quickstart.png")

"""The base fitter: the only code that touches the private hooks of univariate lifelines fitters."""

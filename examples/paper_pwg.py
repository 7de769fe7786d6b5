"""The data analysis of Al-ahmadi (2021): Tables 9 to 16 and their figures."""

from papers import draw_fits, draw_profiles, draw_shapes, recompute

import lifelines_gompertz as lg

draw_shapes("pwg", [lg.PWGFitter.distribution(alpha_=alpha, lambda_=0.5, sigma_=1) for alpha in (0.4, 0.8, 1.5, 3)], 4)
for data in ("glass_fibres_50", "growth_hormone"):
    fits = recompute("pwg", data)
    model = fits["pwg"].distribution_
    measures = {
        "mean": model.mean(),
        "median": model.median(),
        "standard deviation": model.std(),
        "deviation about the mean": lg.moments.mean_deviation(model),
        "deviation about the median": lg.moments.median_deviation(model),
        "Shannon entropy": lg.entropy.shannon(model),
        "Renyi entropy of order 2": lg.entropy.renyi(model, 2),
    }
    print("PWG:", ", ".join(f"{name} {value:.4f}" for name, value in measures.items()))
    draw_fits(f"pwg_{data}", fits)
    draw_profiles(f"pwg_{data}", fits["pwg"])

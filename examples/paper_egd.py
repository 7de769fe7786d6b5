"""The data analysis of Eliwa et al. (2022): Tables 1 to 5 and their figures."""

from papers import draw_fits, draw_profiles, draw_shapes, recompute

import lifelines_gompertz as lg

draw_shapes("egd", [lg.EGDFitter.distribution(lambda_=1.5, c_=0.3, theta_=theta) for theta in (0.4, 1, 1.5, 3)], 4)
for data in ("aarset", "meeker_escobar_complete", "mccool_type2"):
    fits = recompute("egd", data)
    print(fits["egd"].summary.iloc[:, :4], fits["egd"].variance_matrix_, sep="\n")
    print("Against Gompertz:", lg.inference.likelihood_ratio_test(fits["gompertz"], fits["egd"]))
    draw_fits(f"egd_{data}", fits)
    draw_profiles(f"egd_{data}", fits["egd"])

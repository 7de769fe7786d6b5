"""Tables 1 to 3 and Figures 1 to 8 of Al-Noor, Khaleel and Assi (2021)."""

from papers import figures
from papers.fits import analyse, show_fits

# The text gives no parameters for Figures 1 and 2. These show the shapes that it names.
shapes = [(0.1, 0.5, 0.5), (0.5, 0.5, 0.5), (2, 0.5, 0.5), (20, 0.5, 0.5), (0.5, 0.005, 2)]
figures.draw_shapes("rgo_1_cdf", "rgo", "cdf", shapes, end=4, top=1.02)
figures.draw_shapes("rgo_2_density", "rgo", "pdf", shapes, end=4, top=2)

for number, data in enumerate(["drug_mortality", "conductors", "carbon_fibres"], start=1):
    analysis = analyse("rgo", data)
    show_fits(analysis, f"Table {number}")
    figures.draw_fits(f"rgo_{2 * number + 1}_and_{2 * number + 2}_fits", analysis, ["pdf", "cdf"])

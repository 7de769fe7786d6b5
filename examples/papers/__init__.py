"""What the five paper scripts share.

``published`` reads the papers' numbers from the CSV files here. ``fits``, ``properties`` and ``studies``
recompute their tables, and ``figures`` draws.
"""

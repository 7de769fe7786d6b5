"""How large a design may be. Each limit is far above real use, and is checked before the matrix is allocated."""

#: A column with more distinct values is an identifier or a measurement, not a category.
MAX_LEVELS = 1_000
#: The information matrix grows with the square of this, and its inversion with the cube.
MAX_COLUMNS = 2_000
#: Polynomials lose all their precision well below this degree, and a spline's work grows with it.
MAX_DEGREE = 100
#: Room in one expression to list every level of the largest category.
MAX_CHARACTERS = 50_000
#: Deeper expressions would exhaust Python's stack.
MAX_NESTING = 200


def check_levels(levels: int, name: str) -> None:
    if levels > MAX_LEVELS:
        raise ValueError(
            f"{name!r} has {levels:,} categories, more than the limit of {MAX_LEVELS:,}. Leave it out if it is an "
            "identifier, or give it as numbers if it is a measurement."
        )


def check_width(columns: int, term: str) -> None:
    if columns > MAX_COLUMNS:
        raise ValueError(
            f"The term {term!r} takes the design past the limit of {MAX_COLUMNS:,} columns. "
            "Use fewer terms, levels or knots."
        )

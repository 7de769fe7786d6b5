"""The number type in which formulas are worked out, special functions, derivatives and roots."""

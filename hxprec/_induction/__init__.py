"""Backward induction from date to date, for any Laplace exponent. It knows no payoff by name."""

"""Stepping a value back from date to date, for any Laplace exponent. It knows no payoff by name."""

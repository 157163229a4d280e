"""Implied volatility: at one contract, as a series for short and for long expiries, and in the wings."""

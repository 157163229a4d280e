"""Implied volatility: at one contract, and as a series in expiry at the money."""

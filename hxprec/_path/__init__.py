"""Barrier, touch and lookback options: Laplace transforms in expiry, built from the roots."""

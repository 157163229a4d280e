"""Backward induction on Fourier series."""

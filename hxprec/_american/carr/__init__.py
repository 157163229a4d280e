"""Carr's randomisation, with Richardson extrapolation."""

"""Numerical tools with no finance in them, and the driver that runs every method."""

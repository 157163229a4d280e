"""Truncated Laurent and Puiseux series, and their termwise Laplace inversion."""

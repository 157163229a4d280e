"""Arithmetic averages over all times."""

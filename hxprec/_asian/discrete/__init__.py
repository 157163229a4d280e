"""Arithmetic averages, by a recursion over their dates."""

"""Geometric averages."""

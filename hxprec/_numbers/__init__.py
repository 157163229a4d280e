"""Exact inputs, limits, working precision, and the loop that raises precision until a result holds."""

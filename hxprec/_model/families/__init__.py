"""Processes with infinitely many phases, and Merton's, by their exact exponents."""

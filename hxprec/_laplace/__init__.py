"""Laplace inversion in the expiry, for any transform that is built from the roots of psi(z) = q."""

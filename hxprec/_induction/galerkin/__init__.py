"""Backward induction on piecewise polynomials, by the discontinuous Galerkin method."""

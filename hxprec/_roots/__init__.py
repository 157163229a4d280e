"""The solutions of psi(z) = q, their series and the radii of those series."""

"""European prices, Greeks and the law of X_t: one contour integral, two ways to evaluate it."""

"""A model's parameters, its Laplace exponent, the presets and model files."""

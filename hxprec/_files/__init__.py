"""Contract files in, result files out."""

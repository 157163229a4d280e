"""The float64 array path."""

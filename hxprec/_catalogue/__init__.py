"""Each product, described once for the command, batch and ``sweep``."""

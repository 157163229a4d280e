"""Options that never expire, as sums over the roots."""

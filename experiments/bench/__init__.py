"""``make bench``: hxprec beside its peers in one run, and how its own cost grows."""

"""Reading contracts as people write them: in flags, in the cells of a file, or in a DataFrame."""

"""The integral equation of the early exercise premium, solved by collocation."""

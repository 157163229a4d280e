"""Asian options: arithmetic and geometric averages, continuous or on dates."""

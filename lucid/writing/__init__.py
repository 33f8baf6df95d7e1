"""Results out: text, CSV, JSON Lines, NumPy files and plots."""

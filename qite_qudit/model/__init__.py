"""Graphs, problems and results, in NumPy and SciPy alone."""

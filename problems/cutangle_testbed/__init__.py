"""Objectives with known minima, and SciPy's solvers as methods, for comparing and testing."""

"""Slow, obvious least squares for given knots, and the least SSE known for the two data sets."""

from fractions import Fraction

import numpy as np
from scipy.interpolate import BSpline

# By data set, degree and number of knots.
LEAST_SSE = {
    ("Titanium", 3, 1): 3.6412996,
    ("Titanium", 3, 2): 2.0702889,
    ("Titanium", 3, 3): 0.46513983,
    ("Titanium", 3, 4): 0.063985934,
    ("Titanium", 3, 5): 0.0076527554,
    ("Titanium", 3, 6): 0.0033535256,
    ("Titanium", 1, 5): 0.018189959,
    ("Titanium", 2, 4): 0.014599905,
    ("Pezzack", 3, 1): 23.002121,
    ("Pezzack", 3, 2): 11.448164,
    ("Pezzack", 3, 3): 1.5296772,
    ("Pezzack", 3, 4): 0.14647802,
    ("Pezzack", 3, 5): 0.054439466,
    ("Pezzack", 3, 6): 0.013999450,
}


def clamped(x, knots, degree):
    return np.r_[[np.min(x)] * (degree + 1), knots, [np.max(x)] * (degree + 1)]


def design(x, knots, degree):
    return BSpline.design_matrix(x, clamped(x, knots, degree), degree).toarray()


def dense_sse(x, y, knots, degree, weights=1.0):
    """From the minimum-norm solution, with columns scaled so that small ones count in full."""
    root = np.sqrt(weights) * np.ones(len(x))
    matrix = root[:, None] * design(x, knots, degree)
    matrix /= np.maximum(np.linalg.norm(matrix, axis=0), 1e-300)
    residual = root * y - matrix @ np.linalg.lstsq(matrix, root * y, rcond=1e-13)[0]
    return residual @ residual


def rational_sse(x, y, knots, degree):
    """Without rounding: Gram-Schmidt on the truncated powers of distinct knots."""
    xs = np.array([Fraction(value) for value in x])
    columns = [xs**power for power in range(degree + 1)]
    columns += [np.maximum(xs - Fraction(knot), 0) ** degree for knot in knots]
    columns.append(np.array([Fraction(value) for value in y]))
    for j in range(len(columns) - 1):
        column = columns[j]
        if square := column @ column:
            columns[j + 1 :] = [c - column * (c @ column / square) for c in columns[j + 1 :]]
    return float(columns[-1] @ columns[-1])

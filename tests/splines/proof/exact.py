"""The oracle: least-squares splines in exact rationals, on the rows as the user gave them."""

from fractions import Fraction
from math import prod


def exact_fit(x, y, w, degree, knots):
    """The least SSE at these knots, and one set of best coefficients c_j of (x − λ_j)₊ᵏ."""
    x, y, w, knots = ([Fraction(v) for v in column] for column in (x, y, w, knots))
    columns = [[(v - x[0]) ** d for v in x] for d in range(degree + 1)]
    columns += [[max(v - knot, 0) ** degree for v in x] for knot in knots] + [y]
    n = len(columns) - 1
    gram = [[0] * (n + 1) for _ in range(n + 1)]
    for i, left in enumerate(columns):
        for j in range(i, n + 1):
            gram[i][j] = sum(map(prod, zip(w, left, columns[j], strict=True)))
    pivots = []
    for i in range(n):
        if gram[i][i]:  # else the column depends on those before it
            pivots.append(i)
            for j in range(i + 1, n + 1):
                factor = gram[i][j] / gram[i][i]
                for later in range(j, n + 1):
                    gram[j][later] -= factor * gram[i][later]
    c = [Fraction(0)] * n
    for i in reversed(pivots):
        c[i] = (gram[i][n] - sum(gram[i][j] * c[j] for j in range(i + 1, n))) / gram[i][i]
    return gram[n][n], c[degree + 1 :]


def newton_coefficients(c, knots, orders):
    """The coefficients of the divided differences that make up Σ c_j (x − λ_j)₊ᵏ."""
    knots, result = [Fraction(knot) for knot in knots], []
    for j, order in enumerate(orders):
        end = next((i for i in range(j + 1, len(orders)) if orders[i] == 0), len(orders))
        before = knots[j - order : j]
        result.append(sum(c[i] * prod(knots[i] - t for t in before) for i in range(j, end)))
    return result

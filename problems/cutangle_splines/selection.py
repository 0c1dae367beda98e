"""How many knots: Schwarz's Bayesian information criterion."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from cutangle_splines.samples import Floats, Samples

PATIENCE = 3  # counts tried beyond the best so far
# With more parameters than this share of the points, free knots chase single points, the SSE
# heads for 0, and BIC rewards that.
MOST_PARAMETERS = 0.6


class Candidate(NamedTuple):
    """One number of knots that `n_knots="auto"` tried. The least BIC wins."""

    n_knots: int
    sse: float
    rmse: float
    bic: float


def bic(sse: float, n_points: int, n_knots: int, degree: int) -> float:
    """m·ln(SSE/m) + p·ln m. A knot counts twice in p: for its place and for its coefficient."""
    return n_points * math.log(sse / n_points) + (2 * n_knots + degree + 1) * math.log(n_points)


def clipped_sse(residuals: Floats, weights: Floats) -> float:
    """The SSE with residuals cut off near 2.5σ, for the robust losses.

    Those still gain from knots that build a spike to a far outlier; this does not.
    """
    sizes = np.abs(residuals)
    return float(weights @ np.minimum(sizes, 2 * np.quantile(sizes, 0.8)) ** 2)


def most_knots(samples: Samples, degree: int, gamma: float) -> int:
    """The most knots worth trying on these data, and for which `min_gap` leaves room."""
    parameters = min(int(MOST_PARAMETERS * samples.n_points), len(samples.u))
    room = math.ceil(1 / max(gamma, 1e-6) - 1e-9) - 2
    return max(min((parameters - degree - 1) // 2, room), 0)


def best(candidates: Sequence[Candidate]) -> Candidate:
    return min(candidates, key=lambda candidate: candidate.bic)


def is_settled(candidates: Sequence[Candidate]) -> bool:
    return candidates[-1].n_knots >= best(candidates).n_knots + PATIENCE

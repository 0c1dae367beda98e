"""A mixture as a `cutangle.Problem`, and the verdict on its result."""

import hashlib
import math
from decimal import ROUND_CEILING, Context
from functools import partial
from typing import Any

from cutangle import Problem, Result, Simplex
from cutangle_phase.reading import Mixture

SPLIT_BELOW = -1e-9
TOLERANCE = 1e-7
# A bound that rests on anything more, such as a caller's constant or caps, says less.
UNCONDITIONAL = "the problem's own bound"


def phase_problem(mixture: Mixture) -> Problem:
    distance = mixture.distance
    numbers = distance.liquid.tau, distance.liquid.G, distance.d
    return Problem(
        distance,
        Simplex.unit(len(mixture.feed)),
        jac=distance.gradient,
        vectorized=True,
        bound=distance.plane_beneath,
        tol=TOLERANCE,
        minimum=mixture.minimum,
        describe=partial(describe, mixture),
        fingerprint=hashlib.sha256(b"".join(array.tobytes() for array in numbers)).hexdigest(),
    )


def describe(mixture: Mixture, result: Result) -> dict[str, Any]:
    """A split needs only one low value. Its absence holds only as far as the lower bound goes."""
    splits = result.fun + mixture.plane_error < SPLIT_BELOW
    bounded = math.isfinite(result.lower_bound) and result.rests_on == UNCONDITIONAL
    depth = max(-result.lower_bound, result.gap) + mixture.plane_error if bounded else None
    return {
        "verdict": _verdict(result, splits, depth),
        "split_found": splits,
        "deepest_possible": depth,
        "components": mixture.components,
        "feed": mixture.feed.tolist(),
    }


def _verdict(result: Result, splits: bool, depth: float | None) -> str:
    if splits:
        return f"the mixture splits: a trial phase lies {-result.fun:.3g} below the tangent plane"
    if depth is None:
        return "undecided: no split was found, but none is ruled out"
    rounded_up = float(Context(prec=3, rounding=ROUND_CEILING).create_decimal(repr(depth)))
    limit = f"no split deeper than {rounded_up:.3g}"
    return limit if result.proved else f"undecided: {limit}, but the proof is unfinished"

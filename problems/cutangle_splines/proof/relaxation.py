"""From cells to the cones that hold their splines, and so to a bound for each pattern."""

import numpy as np

from cutangle_splines.proof.cells import Cells, as_bits
from cutangle_splines.proof.points import Floats
from cutangle_splines.proof.threads import Bounder
from cutangle_splines.proof.workspace import Boxes

# A cell's solves stop early, and it keeps its parent's bound, unless it can close this share of
# the way from there to the cutoff. At 0 bounds are at their best, and the work is about doubled.
LEAST_GAIN = 0.1


def pattern_bounds(bounder: Bounder, cells: Cells, degree: int, cutoff: float) -> Floats:
    """Per pattern, a lower bound on the points' error; no less than its cell's bound so far."""
    x, has_sign, a = bounder.points.x, cells.has_sign, cells.cluster_lo
    # A term without a sign is some polynomial up to a, and another from b on.
    end = np.where(has_sign, 0, np.searchsorted(x, a, side="right"))
    resume = np.where(has_sign, 0, np.maximum(np.searchsorted(x, cells.hi), end))
    column = np.zeros((len(cells), 1), np.int64)
    boxes = Boxes(
        a=np.ascontiguousarray(a),
        b=np.ascontiguousarray(cells.hi),
        power=np.ascontiguousarray(np.where(has_sign, degree - cells.orders, -1)),
        begin=np.ascontiguousarray(np.maximum.accumulate(np.hstack([column, resume]), axis=1)),
        end=np.ascontiguousarray(np.hstack([end, column + len(x)])),
        level=cells.bound + LEAST_GAIN * (cutoff - cells.bound),
        starts=cells.starts,
        # Each derivative of (x − t)₊ᵏ by t changes its sign.
        signs=cells.patterns ^ as_bits(cells.orders % 2 == 1)[cells.owner],
        bounds=np.zeros(len(cells.patterns)),
    )
    bounder.fill_bounds(boxes, cutoff)
    return np.maximum(boxes.bounds, cells.bound[cells.owner])

"""Splitting cells in two, by a side of the box or by their patterns."""

from dataclasses import replace

import numpy as np

from cutangle_splines.proof.cells import Cells
from cutangle_splines.proof.geometry import Geometry

# Signs matter once every side is below this share of the mean distance between knots.
NEEDS_SIGNS = 0.25


def halves(cells: Cells, geometry: Geometry, capacity: int) -> Cells:
    """Two cells for each that can be split, which together hold all its splines."""
    n_knots, widths = cells.lo.shape[1], geometry.widths(cells.lo, cells.hi)
    each, side = np.arange(len(cells)), widths.argmax(axis=1)
    lo, hi = cells.lo[each, side], cells.hi[each, side]
    cut = geometry.cuts(lo, hi)
    crowded = ~cells.has_sign.all(axis=1) & (2 * cells.counts > capacity)
    by_patterns = crowded & (widths[each, side] < NEEDS_SIGNS / n_knots)
    splittable = np.flatnonzero(by_patterns | (lo < cut) & (cut < hi))

    source, upper = np.tile(splittable, 2), np.repeat([False, True], len(splittable))
    children, by_side = cells.take(source), ~by_patterns[source]
    for ends, moved in ((children.lo, by_side & upper), (children.hi, by_side & ~upper)):
        ends[moved, side[source[moved]]] = cut[source[moved]]
    lo, hi = geometry.tightened(children.lo, children.hi)
    owner = children.owner
    own_half = (2 * children.slots >= children.counts[owner]) == upper[owner]
    kept = (lo <= hi).all(axis=1)[owner] & (by_side[owner] | own_half)
    children = replace(children, lo=lo, hi=hi).keep_patterns(kept)
    orders = geometry.orders(children.lo, children.hi)
    return children.with_orders(orders).with_more_signs(capacity)

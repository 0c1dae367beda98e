"""The spline problem's own regions, for the engine's `branch` driver."""

import math
from dataclasses import replace

import numpy as np

from cutangle import Cover
from cutangle_splines.proof import effort
from cutangle_splines.proof.branching import Branching
from cutangle_splines.proof.breaks import bound_by_breaks
from cutangle_splines.proof.cells import MOST_KNOTS, Cells
from cutangle_splines.proof.geometry import Geometry
from cutangle_splines.proof.points import Floats, Scaled
from cutangle_splines.proof.relaxation import pattern_bounds
from cutangle_splines.proof.threads import Bounder
from cutangle_splines.samples import Samples

PRECISION = (
    "double precision cannot carry the proof further, as happens where x is tightly bunched, "
    "where the best knots leave the curve undetermined, or with a very fine tolerance"
)
TOO_MANY_KNOTS = f"knots are proved only up to {MOST_KNOTS} of them"

NARROW = 2.0**-10  # on the ruler; only a box as narrow as this is suspected of never closing
REACHES = (0.0, 1e-6, 1e-4, 1e-2)  # the clusterings by which a single point may be bounded
CEILING = 0.999  # of the bound at a point that cannot be closed


class KnotRegions:
    """Boxes of knots with patterns of signs. Cutoffs and bounds are the user's SSE.

    `max_steps` limits each solve: fewer steps give weaker bounds, never false ones.
    """

    rests_on = "the spline problem's own bound, with margins for rounding"

    def __init__(
        self, samples: Samples, degree: int, n_knots: int, gamma: float, *, max_steps: int = 200
    ) -> None:
        self._scaled = Scaled.of(samples)
        self._geometry = Geometry.of(self._scaled, degree, gamma)
        self._degree, self._n_knots = degree, n_knots
        points, m = self._scaled.points, len(self._scaled.points.x)
        self._capacity = effort.pattern_capacity(m, degree, n_knots)
        self._branching = Branching(self._geometry, self._capacity)
        n_terms = min(n_knots, MOST_KNOTS)
        self._bounder = Bounder(points, degree, n_terms, self._capacity, max_steps)
        self._suspect: Cells | None = None
        # No bound need pass this: at first the error of the zero spline, later what can be proved.
        self._ceiling = float(points.y @ points.y)
        self.batch = 1
        self.max_work = effort.default_work(m, degree, n_knots)

    def root(self, cutoff: float) -> Cover:
        bound = 0.0
        if self._scaled.from_sse(cutoff) > 0:
            bound = bound_by_breaks(self._scaled.points, self._degree, self._n_knots)
        if not 0 < self._n_knots <= MOST_KNOTS:
            floor = float(self._scaled.to_sse(np.array(bound)))
            reason = TOO_MANY_KNOTS if self._n_knots else PRECISION
            return Cover(np.empty((0, 1)), np.empty(0), np.empty(0, int), floor, reason=reason)
        self._branching = replace(self._branching, noisy=2 * bound > self._level(cutoff))
        lo, hi = self._geometry.whole(self._n_knots)
        cells = Cells.unsigned(lo, hi, self._geometry.orders(lo, hi), np.array([bound]))
        return Cover(cells.to_rows(self._capacity), self._scaled.to_sse(cells.bound), cells.parent)

    def split(self, rows: Floats, cutoff: float) -> Cover:
        work_before, level = self._bounder.work, self._level(cutoff)
        cells = Cells.from_rows(rows, self._n_knots)
        children = self._branching.halves(cells.take(np.flatnonzero(cells.bound < level)))
        childless = np.delete(cells.bound, children.parent)
        bounds = pattern_bounds(self._bounder, children, self._degree, level)
        floor = np.concatenate([childless, bounds[bounds >= level]]).min(initial=math.inf)
        least = np.minimum.reduceat(bounds, children.starts[:-1]) if len(children) else bounds
        still_open = replace(children, bound=least).keep_patterns(bounds < level)
        work = self._bounder.work - work_before + effort.CELL_OVERHEAD * len(children)
        self.batch = effort.next_batch(self.batch, len(rows), work + 1)
        return Cover(
            rows=still_open.to_rows(self._capacity),
            bounds=self._scaled.to_sse(still_open.bound),
            parents=still_open.parent,
            floor=float(self._scaled.to_sse(floor)),
            points=self._offer(still_open),
            work=work + effort.CALL_OVERHEAD,
            reason=PRECISION,
        )

    def _level(self, cutoff: float) -> float:
        """The bound at which a cell is dropped: the cutoff, unless that cannot be proved.

        The driver has by now tried the last suspect's centre. If that one point still has no bound
        above the cutoff, no splitting will close its cell, and the rest need be no better.
        """
        level = min(self._scaled.from_sse(cutoff), self._ceiling)
        if self._suspect is not None:
            bound = self._bound_at_centre(self._suspect, level)
            if bound < level:
                level = self._ceiling = CEILING * bound
        return level

    def _bound_at_centre(self, cell: Cells, level: float) -> float:
        centre = self._geometry.centres(cell.lo, cell.hi)
        point, best = replace(cell, lo=centre, hi=centre), 0.0
        for reach in REACHES:
            clustered = self._branching.clustered(point, reach)
            if not clustered.has_sign.all():
                return math.inf  # without every sign, a low bound shows nothing
            best = max(best, pattern_bounds(self._bounder, clustered, self._degree, level).min())
            if best >= level:
                break
        return best

    def _offer(self, cells: Cells) -> Floats | None:
        """The centre of the lowest cell, which becomes the suspect if it is narrow."""
        self._suspect = None
        if not len(cells):
            return None
        lowest = cells.take(np.argmin(cells.bound, keepdims=True))
        if self._geometry.widths(lowest.lo, lowest.hi).max() < NARROW:
            self._suspect = lowest
        return self._geometry.spacings(self._geometry.centres(lowest.lo, lowest.hi))

"""Running the cone kernel on several cores. No box's bounds depend on which thread had it."""

import os
from concurrent.futures import ThreadPoolExecutor

from cutangle_splines.proof.cones import bound_boxes
from cutangle_splines.proof.points import Points
from cutangle_splines.proof.workspace import Boxes, allocate

MOST_THREADS = 8
MOST_POINTS = 2_000_000  # over all threads, each of which needs a workspace of its own
WORTH_A_THREAD = 2000  # points times patterns


class Bounder:
    """Bounds boxes of one shape on one set of points, and counts the work."""

    def __init__(
        self, points: Points, degree: int, n_terms: int, n_patterns: int, max_steps: int
    ) -> None:
        m = len(points.x)
        n_threads = max(min(available_cores(), MOST_THREADS, MOST_POINTS // m), 1)
        self.points, self.work = points, 0
        self._spaces = [
            allocate(m, degree, n_terms, n_patterns, max_steps) for _ in range(n_threads)
        ]
        self._pool = ThreadPoolExecutor(n_threads)  # its threads end when it is collected

    def fill_bounds(self, boxes: Boxes, cutoff: float) -> None:
        worth = len(self.points.x) * len(boxes.signs) // WORTH_A_THREAD
        stride = max(min(len(self._spaces), len(boxes.level), worth), 1)

        def share(first: int) -> int:
            return bound_boxes(self.points, boxes, first, stride, cutoff, self._spaces[first])

        others = [self._pool.submit(share, first) for first in range(1, stride)]
        self.work += share(0) + sum(other.result() for other in others)


def available_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1

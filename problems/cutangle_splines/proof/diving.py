"""Following one cell all the way down, to find better knots or to learn that it cannot close."""

from dataclasses import replace

import numpy as np

from cutangle_splines.proof import effort
from cutangle_splines.proof.cells import Cells
from cutangle_splines.proof.relaxation import Relaxation

# Sizes of boxes, in mean distances between points.
BOTTOM = 2.0**-32  # where a dive ends
HOPELESS = 2.0**-16  # no proof could afford all the boxes of this size around an open one
BEAM = 2


class Dive:
    """Works on copies of cells, so it has no part in the bound that is reported."""

    def __init__(self, relaxation: Relaxation, cells: Cells) -> None:
        self._relaxation, self._beam = relaxation, cells.lowest(1)
        self.deepest = self._beam
        self.done = False

    def go_on(self, level: float) -> None:
        """Descend for about the work of one call."""
        bounder = self._relaxation.bounder
        limit = bounder.work + effort.CALL_WORK / 2
        while not self.done and bounder.work < limit:
            # Without an inherited bound, children are solved in full and so can be told apart.
            afresh = replace(self._beam, bound=np.zeros(len(self._beam)))
            self._beam = self._relaxation.step(afresh, level)[0].lowest(BEAM)
            bounder.work += effort.CALL_OVERHEAD // 2
            if len(self._beam):
                lowest = self._beam.lowest(1)
                self.deepest = replace(lowest, bound=np.maximum(lowest.bound, self.deepest.bound))
            self.done = not len(self._beam) or self._size < BOTTOM

    @property
    def provable(self) -> float:
        """The most that can be proved near the dive's end, or infinity if it met no limit."""
        return float(self.deepest.bound[0]) if self._size < HOPELESS else np.inf

    @property
    def _size(self) -> float:
        return self._relaxation.branching.geometry.size(self.deepest.lo, self.deepest.hi)[0]

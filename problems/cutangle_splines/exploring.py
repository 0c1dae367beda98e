"""Iterated descent from the best local minima met so far."""

import math
from collections.abc import Iterable
from random import Random

from cutangle_splines.landscape import Candidate, Landscape
from cutangle_splines.moves import Moves
from cutangle_splines.samples import Floats

POOL = 8
FRESH_STARTS = 4
SAME = 1e-4  # minima whose values differ by less, relatively, count as one
WORTH_POLISHING = 1.003  # times the best value


class Explorer:
    """`pool` holds distinct local minima, best first."""

    def __init__(self, landscape: Landscape, g: int, random: Random) -> None:
        self.pool: list[Candidate] = []
        self.idle = 0  # steps since the best value last fell by much
        self._landscape, self._g, self._random = landscape, g, random
        self._moves = Moves(landscape, random)
        self._steps = 0

    def adopt(self, starts: Iterable[Floats]) -> None:
        for knots in starts:
            self._descend(knots, self._landscape.points)
        self._steps = FRESH_STARTS

    def step(self) -> None:
        moves, random = self._moves, self._random
        self._steps += 1
        self.idle += 1
        if self._steps <= FRESH_STARTS or random.random() < 0.1:
            fresh = moves.built_up if self._steps % 2 else moves.scattered
            self._descend(fresh(self._g), self._landscape.points)
            return
        parent = self.pool[moves._rank(len(self.pool), 0.7)]
        kinds = moves.relocated, moves.exchanged, moves.shaken, moves.spiked
        self._descend(random.choices(kinds, (4, 2, 2, 1))[0](parent), parent.points)

    def _descend(self, knots: Floats, points: Floats) -> None:
        pool = self.pool
        best = pool[0].value if pool else math.inf
        found = self._landscape.descend(
            knots, points, pool[-1].value if len(pool) == POOL else math.inf
        )
        if self._is_known(found):
            return
        if found.value < WORTH_POLISHING * best:
            found = self._landscape.polish(found)
        if found.value < best * (1 - SAME):
            self.idle = 0
        if not self._is_known(found):
            others = [
                kept for kept in pool if not 0 <= kept.value - found.value <= SAME * kept.value
            ]
            self.pool = sorted([*others, found], key=lambda kept: kept.value)[:POOL]

    def _is_known(self, found: Candidate) -> bool:
        return any(0 <= found.value - kept.value <= SAME * kept.value for kept in self.pool)

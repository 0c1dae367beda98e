"""Finding the best knots, without a proof: a method of the engine for the `spline` problem."""

import math
from collections.abc import Callable, Generator, Iterator
from random import Random
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from cutangle import InputError, Method, Problem, Progress, Result, Status, Stop, Task, minimize
from cutangle_splines.samples import Floats

if TYPE_CHECKING:
    from cutangle_splines.objective import SplineObjective


def find_knots(
    problem: Problem,
    *,
    seed: int = 0,
    max_time: float | None = None,
    callback: Callable[[Progress], object] | None = None,
    x0: ArrayLike | None = None,
) -> Result:
    """Minimise a `spline_problem`; `problem.objective.knots(result.x)` are the knots."""
    return minimize(
        problem, method=RELOCATE, seed=seed, max_time=max_time, callback=callback, x0=x0
    )


def _propose(task: Task) -> Generator[Floats, Floats, Stop]:
    from cutangle_splines.objective import SplineObjective

    objective = task.problem.objective
    if not isinstance(objective, SplineObjective):
        raise InputError("Method 'relocate' moves knots, so it needs the spline problem.")
    yield (np.full(task.n, 1 / task.n) if task.x0 is None else task.x0)[None]
    if objective.n_knots and task.best_value > (task.problem.tol or 0):
        starts = (
            []
            if task.x0 is None
            else [objective.knots_in_unit(task.problem.simplex.point(task.x0))]
        )
        for knots in _search(objective, starts, Random(task.seed)):
            if knots is None:
                yield task.pause
                continue
            weights = np.maximum(task.problem.simplex.weights(objective.spacings_in_unit(knots)), 0)
            yield (weights / weights.sum())[None]
    return Stop(Status.CONVERGED, "Moving knots brings no further gain.")


def _search(
    objective: "SplineObjective", starts: list[Floats], random: Random
) -> Iterator[Floats | None]:
    from cutangle_splines.exploring import Explorer

    g = objective.n_knots
    for landscape in objective.landscapes():
        explorer, best = Explorer(landscape, g, random), math.inf
        if starts:
            explorer.adopt(starts)
        while True:
            if explorer.pool and explorer.pool[0].value < best:
                best = explorer.pool[0].value
                yield explorer.pool[0].knots
            if explorer.idle > 8 * g * g or best < 1e-22 or landscape.work > 2e7:
                break
            explorer.step()
            yield None
        starts = [kept.knots for kept in explorer.pool[:2]]


RELOCATE = Method(
    "relocate",
    "Spline knots only: Gauss-Newton descents, with knots moved to where they gain most; no proof.",
    propose=_propose,
)

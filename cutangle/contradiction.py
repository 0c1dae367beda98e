"""Checks of a Lipschitz constant against the values seen."""

import numpy as np

from cutangle.errors import Floats
from cutangle.task import Task

EPS = float(np.finfo(float).eps)
VALUE_SLACK = 64 * EPS
"""The share of a value that may be the objective's own rounding."""

NOT_FINITE = (
    "The objective returned NaN or infinity, which no finite constant allows. "
    "Make it finite on the whole simplex, or shrink the simplex with Simplex.at_least."
)


def rests_on_lipschitz(lipschitz: float) -> str:
    return f"the Lipschitz constant {lipschitz:.12g}"


def distance_slack(task: Task) -> float:
    """How much an l1 distance may be off before a slope counts as evidence.

    It covers rounding in the coordinates, and cancellation inside the objective.
    """
    simplex = task.problem.simplex
    return 1e-10 * simplex.diameter + VALUE_SLACK * float(np.abs(simplex.corners).max(0).sum())


def slope_message(lipschitz: float, slope: float) -> str:
    digits = 6 if slope > 1.0001 * lipschitz else 15
    return (
        f"The evaluations contradict lipschitz={lipschitz:.{digits}g}: a slope of "
        f"{slope:.{digits}g} was seen in the l1 norm. Give a larger constant, or none."
    )


def check_slopes(
    task: Task, weights: Floats, values: Floats, other_weights: Floats, other_values: Floats | float
) -> bool:
    """Compare pairs of evaluated points, which broadcast against each other.

    If they contradict the problem's `lipschitz`, withdraw the bound and return False.
    """
    lipschitz = task.problem.lipschitz
    if lipschitz is None:
        return True
    if not (np.isfinite(values).all() and np.isfinite(other_values).all()):
        task.withdraw_bound(NOT_FINITE)
        return False
    distances = np.abs((weights - other_weights) @ task.problem.simplex.corners).sum(-1)
    rises = np.abs(values - other_values)
    rounding = VALUE_SLACK * (np.abs(values) + np.abs(other_values))
    too_steep = rises > lipschitz * (distances + distance_slack(task)) + rounding
    if not too_steep.any():
        return True
    with np.errstate(divide="ignore"):
        slope = (rises[too_steep] / distances[too_steep]).max()
    task.withdraw_bound(slope_message(lipschitz, float(slope)))
    return False


def check_against_best(task: Task, weights: Floats, values: Floats) -> bool:
    """`check_slopes` between new rows and the incumbent."""
    best = task.best_weights
    if best is None:
        return check_slopes(task, weights, values, weights, values)
    return check_slopes(task, weights, values, best, task.best_value)

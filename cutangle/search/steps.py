"""The protocol that every part of the search speaks."""

import math
from collections.abc import Generator
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
Random = np.random.Generator

Outcome = TypeVar("Outcome")
Steps = Generator[Array, Array, Outcome]
"""Yields rows of barycentric points, is sent their values (+inf where there is none), returns."""

EPSILON = float(np.finfo(float).eps)
_HUGE = 1e100


def tamed(value: float) -> float:
    """A finite value is clipped, so that squares of slopes cannot overflow."""
    return value if -_HUGE < value < _HUGE or value == math.inf else math.copysign(_HUGE, value)


def random_stream(seed: int) -> Random:
    """Not `default_rng(seed)` itself, from which the objective may well have been drawn."""
    return np.random.default_rng(seed).spawn(1)[0]


def value_at(weights: Array) -> Steps[float]:
    """Ask for one value."""
    values = yield weights[None]
    return float(values[0])


def length(vector: Array) -> float:
    """The Euclidean norm, several times sooner than `numpy.linalg.norm` gives it."""
    return float(vector.dot(vector)) ** 0.5


def distances(rows: Array, others: Array) -> Array:
    """Euclidean distances from each row to each of the others."""
    rows, others = rows - others[0], others - others[0]  # or a small region would cancel
    table = rows @ (-2 * others.T)
    table += np.einsum("ij,ij->i", others, others)
    table += np.einsum("ij,ij->i", rows, rows)[:, None]
    return np.sqrt(np.abs(table, out=table), out=table)

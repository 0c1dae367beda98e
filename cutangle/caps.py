"""Upper limits on the user's coordinates, as linear constraints on barycentric weights."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from cutangle.errors import Floats, InputError, float_array
from cutangle.simplex import Simplex, is_axis_aligned

ROUNDING = 1e-13


class Caps:
    """The part of a simplex where x ≤ `upper`, that is `matrix @ weights <= limits`.

    `box` has the most that each weight may be if the simplex is axis-aligned, else it is None.
    `centre` is an allowed point, as far inside as the caps permit.
    """

    def __init__(self, simplex: Simplex, upper: Floats) -> None:
        self.upper = upper
        binding = upper < simplex.corners.max(0)
        self.matrix: Floats = np.ascontiguousarray(simplex.corners.T[binding])
        self.limits: Floats = upper[binding]
        self._slack = ROUNDING * np.abs(self.matrix).max(1)
        self.box: Floats | None = None
        if is_axis_aligned(simplex):
            self.box = np.clip(simplex.weights(upper), 0, 1)
            centre = self.box / self.box.sum() if self.box.any() else None
        else:
            centre = self._deepest_point()
        if centre is None or not self.allows(centre):
            raise InputError(_nothing_left(simplex, upper))
        self.centre: Floats = centre

    def allows(self, weights: Floats) -> NDArray[np.bool_]:
        """Whether a point, or each row, obeys the caps up to rounding."""
        return (weights @ self.matrix.T <= self.limits + self._slack).all(-1)

    def pull_inside(self, weights: Floats) -> Floats:
        """The first allowed point on the way from `weights` (one point, or rows) to the centre."""
        excess = np.maximum(weights @ self.matrix.T - self.limits, 0)
        room = np.maximum(self.limits - self.matrix @ self.centre, 0)
        needed = np.divide(
            excess, excess + room, out=np.zeros_like(excess), where=excess > self._slack / 2
        )
        share = needed.max(-1, keepdims=True)
        return (1 - share) * weights + share * self.centre

    def _deepest_point(self) -> Floats | None:
        """Maximise the least distance to the faces and to the caps, each in its own scale."""
        from scipy.optimize import linprog

        n = self.matrix.shape[1]
        excess = self.matrix - self.limits[:, None]
        rows = np.vstack([excess / np.abs(excess).max(1, keepdims=True), -np.eye(n)])
        answer = linprog(
            np.r_[np.zeros(n), -1],
            A_ub=np.c_[rows, np.ones(len(rows))],
            b_ub=np.zeros(len(rows)),
            A_eq=np.r_[np.ones(n), 0][None],
            b_eq=[1],
            bounds=(0, 1),
        )
        if not answer.success:
            return None
        weights = np.maximum(answer.x[:n], 0)
        return weights / weights.sum()


def make_caps(simplex: Simplex, upper: ArrayLike | None) -> Caps | None:
    """The caps for one limit on all coordinates or one on each; None if they cut nothing off."""
    if upper is None:
        return None
    limits = float_array("upper", upper)
    if limits.shape not in ((), (simplex.dim,)) or np.isnan(limits).any():
        raise InputError(
            f"upper must be one number, or {simplex.dim} numbers (inf where there is no cap)."
        )
    limits = np.full(simplex.dim, limits)
    least = simplex.corners.min(0)
    if (short := np.flatnonzero(limits < least)).size:
        i = short[0]
        raise InputError(
            f"The caps leave nothing: upper[{i}] = {limits[i]:g}, but that component is at least "
            f"{least[i]:g} on the whole simplex. Raise the cap."
        )
    return Caps(simplex, limits) if (limits < simplex.corners.max(0)).any() else None


def _nothing_left(simplex: Simplex, upper: Floats) -> str:
    cause = "no point of the simplex obeys all of upper"
    if is_axis_aligned(simplex):
        cause = f"upper sums to {upper.sum():.15g}, below the total {simplex.corners[0].sum():g}"
    return f"The caps leave nothing: {cause}. Raise them."

"""The first region: the smallest simplex at hand that holds all that the caps allow."""

import numpy as np

from cutangle.errors import Floats


def root_weights(n: int, box: Floats | None) -> Floats:
    """Its vertices, one a row, given the upper limit on each weight. They lie in the simplex."""
    if box is None:
        return np.eye(n)
    upper = np.clip(box, 0, 1)
    spare = max(upper.sum() - 1, 0)
    if spare <= upper.min():
        vertices = upper - spare * np.eye(n)  # upside down, and exactly what is allowed
    else:
        lower = np.maximum(upper - spare, 0)  # what the other caps leave to each weight
        vertices = lower + max(1 - lower.sum(), 0) * np.eye(n)
    return vertices / vertices.sum(axis=1, keepdims=True)

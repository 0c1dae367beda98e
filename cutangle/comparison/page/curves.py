"""What the charts need of a run, thinned to what can be seen, so that the page stays small."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from cutangle.comparison.trial import Trial
from cutangle.history import History

MOST_POINTS = 160


class Accuracy(NamedTuple):
    label: str
    absolute: float = 0.0
    relative: float = 0.0


ACCURACIES = (
    *(Accuracy(f"1e-{digits}", absolute=10.0**-digits) for digits in (1, 2, 3, 4, 6, 8)),
    *(Accuracy(f"{share:g}% of the minimum", relative=share / 100) for share in (1, 0.01, 0.0001)),
)
DEFAULT_ACCURACY = 2


def curves_of(run: Trial) -> dict[str, Any]:
    """Costs are (evaluations, seconds), and the rows of a curve (evaluations, seconds, value)."""
    distances = (max(each.absolute, each.relative * abs(run.minimum)) for each in ACCURACIES)
    common = {"seed": str(run.seed), "solved": [run.cost_to_reach(d) for d in distances]}
    if run.result is None:
        return common | {"spent": (0, 0), "value": [], "gap": [], "stored": [], "cut": []}
    history = run.result.history
    return common | {
        "spent": (run.result.nfev, run.result.time),
        "value": _curve(history, history.fun),
        "gap": _curve(history, history.fun - history.lower_bound),
        "stored": _counts(history, history.stored),
        "cut": _counts(history, history.cut),
    }


def _curve(history: History, values: NDArray[Any]) -> list[tuple[int, float, float]]:
    """The steps of a staircase, and its end."""
    finite = np.flatnonzero(np.isfinite(values))
    if len(finite) == 0:
        return []
    steps = np.union1d(finite[np.diff(values[finite], prepend=np.inf) != 0], finite[-1:])
    if len(steps) > MOST_POINTS:
        # Half evenly over the steps, half evenly along the logarithmic axis.
        even = np.linspace(0, len(steps) - 1, MOST_POINTS // 2).astype(int)
        marks = np.geomspace(1, history.nfev[steps[-1]], MOST_POINTS // 2, endpoint=False)
        steps = steps[np.union1d(even, np.searchsorted(history.nfev[steps], marks))]
    return _rows(history, values, steps)


def _counts(history: History, counts: NDArray[Any]) -> list[tuple[int, float, float]]:
    if not counts.any():
        return []
    steps = np.unique(np.linspace(0, len(counts) - 1, MOST_POINTS).astype(int))
    return _rows(history, counts, steps)


def _rows(
    history: History, values: NDArray[Any], steps: NDArray[Any]
) -> list[tuple[int, float, float]]:
    times = [float(f"{seconds:.4g}") for seconds in history.time[steps]]
    return list(zip(history.nfev[steps].tolist(), times, values[steps].tolist(), strict=True))

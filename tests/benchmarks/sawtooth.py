"""The cost of the sawtooth on Σx² with L = 1, against the same method on flat NumPy arrays."""

import numpy as np

from cutangle import minimize
from tests.benchmarks.figure import Figure, timed

CALLS = 5000


def squares(x):
    return x @ x


def flat(method, n, calls):
    """The peer: every local minimum is a row, and each new vector is compared with all of them."""
    slope, lift = 2 * (n - 1), 2 - 1 / n
    lifted = method == "lifted"

    def levels_of(diagonals):
        if lifted:
            return np.where(diagonals.min(1) > 0, 1 / diagonals.sum(1), np.inf)
        return slope * np.maximum((1 - diagonals.sum(1)) / n, -diagonals.min(1))

    best = 1 + lift if lifted else 1.0
    vectors = np.zeros((calls, n))
    vectors[:n] = np.eye(n) / best if lifted else np.where(np.eye(n), 1 - best / slope, -np.inf)
    supports, diagonals = np.arange(n)[None], np.diag(vectors[:n])[None]
    levels = levels_of(diagonals)
    for k in range(n, calls):
        lowest = levels.argmin()
        level, diagonal = levels[lowest], diagonals[lowest]
        x = diagonal * level if lifted else np.maximum(diagonal + level / slope, 0)
        if lifted:
            x[x < min((1 - level / best) / 2, 0.1) / n] = 0
        x /= x.sum()
        value = squares(x) + lift if lifted else squares(x)
        vectors[k], best = x / value if lifted else x - value / slope, min(best, value)
        cut = (diagonals > vectors[k]).all(1)
        kept = [(supports[~cut], diagonals[~cut], levels[~cut])]
        old_supports, old_diagonals = supports[cut], diagonals[cut]
        for i in range(n):
            dominant = vectors[np.delete(old_supports, i, 1), i].max(1) <= vectors[k, i]
            rows, heights = old_supports[dominant], old_diagonals[dominant]
            rows[:, i], heights[:, i] = k, vectors[k, i]
            low = (new_levels := levels_of(heights)) < best
            kept.append((rows[low], heights[low], new_levels[low]))
        supports, diagonals, levels = map(np.concatenate, zip(*kept, strict=True))
    return levels.min() - lift if lifted else levels.min()


def seconds_and_bound(method, n, calls):
    lift = 2 - 1 / n if method == "lifted" else None
    seconds, result = timed(
        lambda: minimize(squares, n, method=method, lipschitz=1, lift=lift, tol=0, maxfev=calls), 3
    )
    assert result.nfev == calls
    return seconds, result.lower_bound


def one_round(method, n):
    """Both times, taken in turn, since the machine's speed drifts."""
    ours, bound = seconds_and_bound(method, n, CALLS)
    theirs, their_bound = timed(lambda: flat(method, n, CALLS))
    assert abs(bound - their_bound) < 0.01, "the two did not do the same work"
    return ours, theirs


def run():
    for method in ("cones", "lifted"):
        for n in (3, 4, 5):
            rounds = [one_round(method, n) for _ in range(5 if n == 3 else 1)]
            ours, theirs = np.median(rounds, axis=0)
            yield Figure(
                f"`{method}`, n = {n}, K = {CALLS}: evaluations per second, against flat NumPy",
                f"{theirs / ours:.0f}× ({ours / CALLS * 1e6:.0f} µs each)",
                "≥ 20×",
                theirs >= 20 * ours,
            )
        short, long = (seconds_and_bound(method, 3, k)[0] / k for k in (10**4, 10**5))
        yield Figure(
            f"`{method}`, n = 3: cost per evaluation at K = 10⁵, against K = 10⁴",
            f"{long / short:.2f}×",
            "≤ 2×",
            long <= 2 * short,
        )

"""What batches of 8 cost in evaluations, on the testbed.

A batch has the same points whoever evaluates it, so `batch_size` stands for the workers. A run that
does not reach the minimum counts with its whole budget.
"""

import numpy as np

import cutangle
from tests.benchmarks.figure import Figure
from tests.benchmarks.search import SIZES, evaluations_to_solve, instances

WORKERS = 8


def evaluations_per_corner(batch_size):
    return np.array(
        [
            min(evaluations_to_solve(trial) / n, 500)
            for n in SIZES
            for trial in cutangle.compare(
                instances(n), ["search"], seeds=2, maxfev=500 * n, batch_size=batch_size
            ).runs
        ]
    )


def run():
    one, many = evaluations_per_corner(1), evaluations_per_corner(WORKERS)
    total, typical = many.sum() / one.sum(), np.exp(np.log(many / one).mean())
    what = f"`search`, {len(one)} runs: evaluations to the minimum, {WORKERS} workers against one"
    yield Figure(f"{what}, in total", f"{total:.2f}×", "≤ 1.5×", total <= 1.5)
    yield Figure(f"{what}, geometric mean", f"{typical:.2f}×", "≤ 1.5×", typical <= 1.5)
    for method, name, tol in ("branch", "wells:n=3", 1e-4), ("cones", "f1:n=3", 1e-2):
        one, many = (
            cutangle.minimize(cutangle.get_problem(name), method=method, tol=tol, batch_size=size)
            for size in (1, WORKERS)
        )
        ratio = many.nfev / one.nfev
        what = f"`{method}` on `{name}`: evaluations to the proof, {WORKERS} workers against one"
        yield Figure(what, f"{ratio:.2f}×", "≤ 1.5×", many.proved and ratio <= 1.5)

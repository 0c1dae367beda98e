"""Workers on an objective that sleeps 50 ms, their start included, and the cost of a journal.

One worker spends nearly all its time asleep, so it is timed once, for `branch`. The journal runs
under a method that only proposes random points, whose own cost hides nothing.
"""

import tempfile
import time
from pathlib import Path

import numpy as np

from cutangle import Method, minimize
from tests.benchmarks.figure import Figure, timed

N, WORKERS, JOURNALLED = 4, 8, 20_000
BUDGETS = 100 * N, 500 * N


def seconds_to_spend(method, budget, workers):
    def sleepy(x):  # Local, so that workers need not import this module.
        time.sleep(0.05)
        return x @ x

    keywords = {"method": method, "lipschitz": 1, "tol": 0, "maxfev": budget}
    minimize(lambda x: x @ x, N, batch_size=workers, **keywords)
    seconds, result = timed(lambda: minimize(sleepy, N, workers=workers, **keywords))
    assert result.nfev == budget
    return seconds


def random_points(task):
    for weights in np.random.default_rng(0).dirichlet(np.ones(task.n), JOURNALLED):
        yield weights[None]


def journal_cost(n):
    def solve(journal=None):
        method = Method("random", "", propose=random_points)
        return minimize(lambda x: x @ x, n, method=method, maxfev=JOURNALLED, journal=journal)

    def solve_with_journal():
        with tempfile.TemporaryDirectory() as folder:
            solve(Path(folder) / "run.jsonl")

    return (timed(solve_with_journal, 3)[0] - timed(solve, 3)[0]) / JOURNALLED


def run():
    for budget in BUDGETS:
        one = seconds_to_spend("branch", budget, 1)
        for method in ("search", "branch", "cones"):
            ratio = one / seconds_to_spend(method, budget, WORKERS)
            what = f"`{method}`, {budget} evaluations: {WORKERS} workers against one"
            yield Figure(what, f"{ratio:.1f}× sooner", "≥ 6×", ratio >= 6)
    for n in (3, 20):
        cost = journal_cost(n) * 1e6
        yield Figure(
            f"Journal, n = {n}: added per evaluation", f"{cost:.0f} µs", "≤ 100 µs", cost <= 100
        )

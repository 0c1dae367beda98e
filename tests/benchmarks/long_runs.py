"""Workers on an objective that sleeps 50 ms, their start included, and the cost of a journal."""

import tempfile
import time
from pathlib import Path

from cutangle import minimize
from tests.benchmarks.figure import Figure, timed

BUDGET, WORKERS, JOURNALLED = 800, 8, 20_000


def speedup(method):
    def sleepy(x):  # Local, so that workers need not import this module.
        time.sleep(0.05)
        return x @ x

    keywords = {"method": method, "lipschitz": 1, "tol": 0, "maxfev": BUDGET}
    minimize(lambda x: x @ x, 4, batch_size=WORKERS, **keywords)
    one, _ = timed(lambda: minimize(sleepy, 4, **keywords))
    many, result = timed(lambda: minimize(sleepy, 4, workers=WORKERS, **keywords))
    assert result.nfev == BUDGET
    return one / many


def journal_cost(n):
    def solve(journal=None):
        return minimize(lambda x: x @ x, n, method="search", maxfev=JOURNALLED, journal=journal)

    def solve_with_journal():
        with tempfile.TemporaryDirectory() as folder:
            solve(Path(folder) / "run.jsonl")

    return (timed(solve_with_journal, 3)[0] - timed(solve, 3)[0]) / JOURNALLED


def run():
    for method in ("search", "branch", "cones"):
        ratio = speedup(method)
        what = f"`{method}`, {BUDGET} evaluations: {WORKERS} workers against one"
        yield Figure(what, f"{ratio:.1f}× sooner", "≥ 6×", ratio >= 6)
    for n in (3, 20):
        cost = journal_cost(n) * 1e6
        yield Figure(
            f"Journal, n = {n}: added per evaluation", f"{cost:.0f} µs", "≤ 100 µs", cost <= 100
        )

"""Finding and proving knots from scratch: the reference cases, noisy tables and a long one.

The peer is `differential_evolution` with its defaults over `make_lsq_spline`, which proves nothing;
its time is the median over five seeds. The noisy tables have other seeds than those on which the
proof was tuned. Their numbers of knots are not matched to their shapes, so some knots are spare.
"""

from functools import partial

import numpy as np

from cutangle_splines import fit
from tests.benchmarks.figure import Figure, data_sets, timed
from tests.benchmarks.knot_finding import by_evolution
from tests.benchmarks.varied_tables import SHAPES, SPACINGS
from tests.splines.oracles import LEAST_SSE

NOISY_SEEDS = range(7000, 7056)


def is_least(result, least):
    return result.proved and abs(result.sse / least - 1) <= 1e-6 and result.lower_bound <= least


def outcome(result, seconds):
    ending = "proved" if result.proved else f"gap {result.gap / result.sse:.2%}"
    return f"{ending} in {seconds:.3g} s"


def references(name, x, y):
    seconds, results = zip(*(timed(partial(fit, x, y, g)) for g in range(1, 6)), strict=True)
    # The reference values are rounded to eight digits.
    n = sum(is_least(r, LEAST_SSE[name, 3, r.n_knots] * (1 + 1e-7)) for r in results)
    measured = f"{n} proved, in {', '.join(f'{s:.2f}' for s in seconds)} s"
    return Figure(f"{name}, 1 to 5 cubic knots, by default", measured, "all 5", n == 5)


def race(name, x, y):
    seconds, result = timed(partial(fit, x, y, 5), repeats=3)
    times, values = zip(
        *(timed(partial(by_evolution, x, y, 5, seed)) for seed in range(5)), strict=True
    )
    peer, hits = np.median(times), sum(value <= result.sse * (1 + 1e-4) for value in values)
    measured = (
        f"{seconds / peer:.2f}× ({seconds:.2f} s against {peer:.2f} s; "
        f"{hits} of 5 guesses were optimal)"
    )
    what = f"{name}, 5 knots: time to find and prove, over that of differential evolution to guess"
    return Figure(what, measured, "≤ 5×; the goal is < 1×", result.proved and seconds <= 5 * peer)


def six_knots(name, x, y):
    seconds, result = timed(partial(fit, x, y, 6, prove=True, max_time=60))
    what, measured = f"{name}, 6 knots", f"{outcome(result, seconds)}; SSE {result.sse:.8g}"
    if name != "Pezzack":
        return Figure(what, measured)
    return Figure(what, measured, "≤ 60 s", is_least(result, LEAST_SSE[name, 3, 6]))


def noisy_table(seed):
    """x, y, knots and degree. 56 seeds give each shape with 1 to 4 knots of degrees 1 and 3."""
    rng = np.random.default_rng(seed)
    x = SPACINGS[rng.choice(list(SPACINGS))](500, rng)
    y = SHAPES[seed % len(SHAPES)]((x - x[0]) / np.ptp(x), rng)
    y += rng.choice([0.05, 0.15, 0.4]) * y.std() * rng.normal(size=len(x))
    return x, y, 1 + seed % 4, (1, 3)[seed // 4 % 2]


def noisy_tables():
    runs = []
    for x, y, n_knots, degree in map(noisy_table, NOISY_SEEDS):
        runs.append(timed(partial(fit, x, y, n_knots, degree=degree, prove=True, max_time=10)))
    proved = [result.proved and seconds <= 10 for seconds, result in runs]
    with_four = [p for p, (_, result) in zip(proved, runs, strict=True) if result.n_knots == 4]
    measured = (
        f"{sum(proved)} ({sum(with_four)} of the {len(with_four)} with 4 knots); "
        f"median {np.median([seconds for seconds, _ in runs]):.2f} s"
    )
    what = f"{len(runs)} noisy tables of 500 rows, degrees 1 and 3, 1 to 4 knots: proved in 10 s"
    return Figure(what, measured, "≥ 9 in 10", np.mean(proved) >= 0.9)


def long_broken_line():
    rng = np.random.default_rng(3)
    x = rng.uniform(0, 10, 10**4)
    y = np.interp(x, [0, 3, 7, 10], [0, 3, 2, 4]) + 0.5 * rng.normal(size=len(x))
    seconds, result = timed(partial(fit, x, y, 2, degree=1, prove=True, max_time=10))
    what = "A broken line with 2 knots on 10⁴ rows"
    return Figure(what, outcome(result, seconds), "≤ 10 s", result.proved and seconds <= 10)


def hopeless():
    """What the default adds to the search where it cannot succeed."""
    added = []
    for m, n_knots, degree in [(30, 8, 3), (200, 6, 1), (1000, 5, 5), (10**4, 4, 3), (10**5, 2, 3)]:
        x, y = np.random.default_rng(m).normal(size=(2, m))
        search = partial(fit, x, y, n_knots, degree=degree)
        added.append(timed(search)[0] - timed(partial(search, prove=False))[0])
    what = "Pure noise, 30 to 10⁵ rows, 2 to 8 knots: the most time that the default proof takes"
    return Figure(what, f"{max(added):.1f} s", "≤ 5 s", max(added) <= 5)


def run():
    data = data_sets()
    fit(*data["Titanium"], 2)  # compiles, or loads the compiled kernels
    for figure in (references, race, six_knots):
        for name, (x, y) in data.items():
            yield figure(name, x, y)
    yield noisy_tables()
    yield long_broken_line()
    yield hopeless()

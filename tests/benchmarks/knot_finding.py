"""Finding knots without a proof, `fit(..., prove=False)`, against SciPy and pwlf.

`differential_evolution` and pwlf run with their defaults and a fixed seed. The former searches
over unsorted knots, each scored by `make_lsq_spline`; that needs distinct x, so it gets weighted
means. Every SSE is recomputed here from the returned curve. The varied tables have other seeds
than those on which the search was tuned. Memory is the peak that `tracemalloc` sees.
"""

import tracemalloc
from functools import partial

import numpy as np
import pwlf
from scipy.interpolate import make_lsq_spline, make_splrep
from scipy.optimize import brentq, differential_evolution

from cutangle_splines import fit
from tests.benchmarks.figure import Figure, data_sets, timed
from tests.benchmarks.varied_tables import peaks, varied_table
from tests.splines.oracles import LEAST_SSE, clamped

VARIED_SEEDS = range(5000, 5056)


def sse(curve, x, y):
    return float(np.sum((y - curve(x)) ** 2))


def ours(x, y, g, degree):
    return sse(fit(x, y, g, degree=degree, prove=False).spline, x, y)


def by_pwlf(x, y, g):
    model = pwlf.PiecewiseLinFit(x, y, seed=0)
    model.fit(g + 1)
    return sse(model.predict, x, y)


def by_evolution(x, y, g, seed=0):
    distinct, group, counts = np.unique(x, return_inverse=True, return_counts=True)
    means, root = np.bincount(group, y) / counts, np.sqrt(counts)
    worst = float(np.sum((y - y.mean()) ** 2))

    def error(knots):
        with np.errstate(all="ignore"):
            spline = make_lsq_spline(distinct, means, clamped(x, np.sort(knots), 3), w=root)
            value = sse(spline, x, y)
        return value if value < worst else worst

    return differential_evolution(error, [(x[0], x[-1])] * g, rng=seed).fun


def references(data):
    cases = [(case, least) for case, least in LEAST_SSE.items() if case[0] in data]
    worst = max(ours(*data[name], g, degree) / least - 1 for (name, degree, g), least in cases)
    what = f"{len(cases)} reference fits: largest excess SSE"
    return Figure(what, f"{worst:.1e}", "≤ 1e-6", worst <= 1e-6)


def race(what, mine, peer, factor):
    (seconds, value), (peer_seconds, peer_value) = timed(mine, repeats=3), timed(peer)
    measured = (
        f"{peer_seconds / seconds:.0f}× faster ({seconds * 1e3:.0f} ms against "
        f"{peer_seconds:.2f} s); SSE {value:.7g} against {peer_value:.7g}"
    )
    met = peer_seconds >= factor * seconds and value <= peer_value * (1 + 1e-4)
    return Figure(what, measured, f"≥ {factor}×", met)


def races(name, x, y):
    what = f"{name}, 5 cubic knots, against differential evolution"
    yield race(what, partial(ours, x, y, 5, 3), partial(by_evolution, x, y, 5), 10)
    for g in range(2, 7):
        what = f"{name}, broken line with {g} knots, against pwlf"
        yield race(what, partial(ours, x, y, g, 1), partial(by_pwlf, x, y, g), 20)


def varied(peer_name, peer, degree):
    excess = []
    for seed in VARIED_SEEDS:
        _, x, y = varied_table(seed, sizes=(30, 50, 80, 120, 200))
        g = (2, 3, 4, 2, 3, 2, 5, 3, 2)[seed % 9]
        excess.append(ours(x, y, g, degree) / peer(x, y, g) - 1)
    better = sum(value < -1e-4 for value in excess)
    what = f"{len(excess)} varied tables, degree {degree}: SSE against {peer_name}"
    measured = f"at worst {max(excess):+.1e}; better by over 0.01% on {better}"
    return Figure(what, measured, "≤ +1e-4", max(excess) <= 1e-4)


def long_table(m):
    rng = np.random.default_rng(1)
    x = np.sort(rng.random(m))
    y = peaks(x, rng)
    return x, y + 0.1 * y.std() * rng.normal(size=m)


def peak_memory(function):
    tracemalloc.start()
    function()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def scaling():
    calls = [partial(ours, *long_table(m), 5, 3) for m in (10**4, 10**5, 10**6)]
    seconds, megabytes = [timed(c)[0] for c in calls], [peak_memory(c) / 1e6 for c in calls]
    for what, figures, unit in (("Time", seconds, "s"), ("Memory", megabytes, "MB")):
        measured = ", ".join(f"{figure:.3g}" for figure in figures) + f" {unit}"
        met = max(np.divide(figures[1:], figures[:-1])) <= 10
        yield Figure(f"{what} for 5 knots on 10⁴, 10⁵, 10⁶ rows", measured, "≤ 10× a step", met)
    x, y = long_table(10**5)
    one = timed(partial(make_lsq_spline, x, y, clamped(x, np.arange(1, 6) / 6, 3)), repeats=3)[0]
    what = "5 free knots on 10⁵ rows, in calls of `make_lsq_spline`"
    yield Figure(what, f"{seconds[1] / one:.0f}", "≤ 200", seconds[1] <= 200 * one)


def many_knots():
    """`make_splrep` chooses knots for a smoothing factor; they are refitted without smoothing."""
    rng = np.random.default_rng(2)
    x = np.linspace(0, 1, 1000)
    y = np.sqrt(x * (1 - x)) * np.sin(2.4 * np.pi / (x + 0.2)) + 0.02 * rng.normal(size=len(x))
    smoothing = brentq(lambda s: len(make_splrep(x, y, s=s).t) - 8 - 19.5, 0.3, 50, xtol=1e-6)
    t = make_splrep(x, y, s=smoothing - 2e-6).t
    theirs = sse(make_lsq_spline(x, y, t), x, y)
    seconds, value = timed(partial(ours, x, y, 20, 3))
    measured = f"{seconds:.1f} s; SSE {value:.4f} against {theirs:.4f} with {len(t) - 8} knots"
    what = "20 knots on 1000 rows, against `make_splrep`"
    return Figure(what, measured, "seconds, and a lower SSE", seconds < 10 and value < theirs)


def run():
    data = data_sets()
    yield references(data)
    for name, (x, y) in data.items():
        yield from races(name, x, y)
    yield varied("pwlf", by_pwlf, 1)
    yield varied("differential evolution", by_evolution, 3)
    yield from scaling()
    yield many_knots()

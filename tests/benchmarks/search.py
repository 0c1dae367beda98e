"""The search without constants, against SciPy's global solvers.

Instances: the nine testbed families at six sizes with two seeds. The search's settings were chosen
on seeds below 100, so these are higher. No proposed point depends on the budget, so one run of
500·n evaluations also shows what 100·n would have found.
"""

import sys
from collections import Counter

import numpy as np
from scipy.optimize import dual_annealing

import cutangle
from cutangle_testbed.families import FAMILIES
from cutangle_testbed.quadratic import published
from cutangle_testbed.scipy_methods import cube_to_simplex
from tests.benchmarks.figure import Figure, timed
from tests.phase.mixtures import CASES, PLUGIN

PEERS = ("scipy-direct", "scipy-annealing", "scipy-de", "scipy-slsqp")
SIZES = (3, 5, 8, 12, 16, 20)
SEEDS = (101, 102)
SOLVED = 1e-3


def instances(n, seeds=SEEDS):
    return [f"{family.__name__}:n={n},seed={seed}" for family in FAMILIES for seed in seeds]


def evaluations_to_solve(trial):
    cost = trial.cost_to_reach(SOLVED)
    return np.inf if cost is None else cost[0]


def against_scipy():
    trials = [
        trial
        for n in SIZES
        for trial in cutangle.compare(instances(n), ["search", *PEERS], maxfev=500 * n).runs
    ]
    count = len(trials) // (1 + len(PEERS))
    for budget in 100, 500:
        unsolved = Counter(t.method for t in trials if evaluations_to_solve(t) > budget * t.n)
        peers = ", ".join(f"{peer.removeprefix('scipy-')} {unsolved[peer]}" for peer in PEERS)
        yield Figure(
            f"Unsolved of {count}, within {budget}·n evaluations",
            f"search {unsolved['search']}; {peers}",
            "at most half of the best peer's",
            2 * unsolved["search"] <= min(unsolved[peer] for peer in PEERS),
        )


def own_cost(solve, objective):
    """Seconds per evaluation that are not the objective's. `solve` returns the evaluations made."""
    seconds, count = timed(solve, repeats=3)
    return seconds / count - objective


def costs(name, maxfev):
    """Ours and dual annealing's, whose objective includes the map from the cube."""
    problem = cutangle.get_problem(name)
    f, n = problem.objective, problem.simplex.n
    cubes = np.random.default_rng(0).random((500, n - 1))
    points = [cube_to_simplex(u) for u in cubes]

    def on_cube(u):
        return f(cube_to_simplex(u))

    ours = own_cost(
        lambda: cutangle.minimize(f, n, maxfev=maxfev).nfev,
        timed(lambda: [f(x) for x in points], repeats=5)[0] / len(points),
    )
    theirs = own_cost(
        lambda: dual_annealing(on_cube, [(0, 1)] * (n - 1), maxfun=maxfev, rng=0).nfev,
        timed(lambda: [on_cube(u) for u in cubes], repeats=5)[0] / len(cubes),
    )
    return ours, theirs


def overhead():
    for n in 3, 8, 20:
        ours, theirs = np.mean([costs(name, 500 * n) for name in instances(n, SEEDS[:1])], axis=0)
        measured = (
            f"{1e6 * ours:.0f} µs against dual annealing's {1e6 * theirs:.0f}: {ours / theirs:.2f}×"
        )
        yield Figure(f"Own cost per evaluation, n = {n}", measured, "≤ 2×", ours <= 2 * theirs)


def growth():
    problems = [cutangle.get_problem(name) for name in instances(8, SEEDS[:1])]

    def cost(maxfev):
        runs = [lambda p=p: cutangle.minimize(p.objective, 8, maxfev=maxfev) for p in problems]
        return sum(timed(run)[0] for run in runs) / maxfev

    ratio = cost(80_000) / min(cost(8_000) for _ in range(2))
    what = "Cost per evaluation in a run of 80,000 over that in one of 8,000, n = 8"
    yield Figure(what, f"{ratio:.2f}×", "does not grow", ratio <= 1.1)


def published_minima():
    sys.path.append(str(PLUGIN))
    from cutangle_phase.plugin import build

    problems = [cutangle.get_problem(f"quadratic:data={name}") for name in published()]
    problems += [build(name, "") for name in CASES]
    errors = [
        cutangle.minimize(p.objective, p.simplex, seed=seed).fun - p.minimum
        for p in problems
        for seed in range(5)
    ]
    found = sum(error <= 1e-6 for error in errors)
    what = f"The {len(problems)} published minima, from the objective alone, with 5 seeds each"
    yield Figure(what, f"{found} of {len(errors)} found", "all to 1e-6", found == len(errors))


def run():
    yield from against_scipy()
    yield from overhead()
    yield from growth()
    yield from published_minima()

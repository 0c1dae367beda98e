"""Proofs of the published problems by `branch`, against SCIP.

The three quadratic forms with n = 5 are proved to 1e-6 and the six phase cases to 1e-5, from
scratch, by the default method. SCIP gets the same formula and absolute gap, one thread and its
default settings; building its model is not timed, and neither is compiling our kernels. Each time
is the least of two runs. Four-component mixtures are drawn at random.
"""

import dataclasses
import sys

import numpy as np

import cutangle
from cutangle_testbed.quadratic import published
from tests.benchmarks.figure import Figure, timed
from tests.phase.mixtures import CASES, PLUGIN, random_mixture

SCIP_SECONDS = 30


def scip_model(n, formula, tol, least_share=0.0):
    from pyscipopt import Model, quicksum

    model = Model()
    model.hideOutput()
    model.setParams({"limits/absgap": tol, "limits/time": SCIP_SECONDS})
    x = [model.addVar(lb=least_share, ub=1) for _ in range(n)]
    level = model.addVar(lb=None)
    model.addCons(quicksum(x) == 1)
    model.addCons(formula(x) <= level)
    model.setObjective(level)
    return model


def scip_quadratic(form, tol):
    from pyscipopt import quicksum

    def formula(x):
        return quicksum(float(q) * x[i] * x[j] for (i, j), q in np.ndenumerate(form.Q))

    return scip_model(len(form.Q), formula, tol)


def scip_phase(distance, tol):
    from pyscipopt import log, quicksum

    tau, G, d = distance.liquid.tau, distance.liquid.G, distance.d

    def dot(x, numbers):
        return quicksum(float(number) * share for number, share in zip(numbers, x, strict=True))

    def formula(x):
        excess = (x[j] * dot(x, (tau * G)[:, j]) / dot(x, G[:, j]) for j in range(len(d)))
        return quicksum(share * log(share) for share in x) - dot(x, d) + quicksum(excess)

    return scip_model(len(d), formula, tol, least_share=1e-9)


def scip_seconds(make_model, problem, tol):
    """The time, and whether SCIP closed the gap in it."""
    seconds = []
    for _ in range(2):
        model = make_model(problem.objective, tol)
        seconds.append(timed(model.optimize)[0])
        if model.getStatus() not in ("optimal", "gaplimit"):
            return seconds[0], False
    return min(seconds), True


def prove(problem, tol):
    seconds, result = timed(lambda: cutangle.minimize(problem, tol=tol), repeats=2)
    holds = result.proved and (problem.minimum is None or result.lower_bound <= problem.minimum)
    return seconds, result.nfev, holds


def published_cases():
    from cutangle_phase.plugin import build

    for name, case in published().items():
        if len(case["Q"]) == 5:
            yield name, cutangle.get_problem(f"quadratic:data={name}"), 1e-6, scip_quadratic
    for name in CASES:
        yield name, build(name, ""), 1e-5, scip_phase


def against_scip():
    ours = theirs = 0.0
    all_hold = True
    for name, problem, tol, make_model in published_cases():
        seconds, nfev, holds = prove(problem, tol)
        scip, closed = scip_seconds(make_model, problem, tol)
        ours, theirs, all_hold = ours + seconds, theirs + scip, all_hold and holds
        peer = f"SCIP {scip:.2f} s" + ("" if closed else ", unfinished")
        yield Figure(name, f"{seconds:.3f} s, {nfev} evaluations; {peer}", f"gap {tol:g}", holds)
    measured = f"{ours:.2f} s against {theirs:.2f} s: {theirs / ours:.1f} times as fast"
    yield Figure("All nine, against SCIP", measured, "faster", all_hold and ours < theirs)


def from_curvature_alone():
    runs = [
        prove(dataclasses.replace(problem, bound=None, lipschitz=None), tol)
        for _, problem, tol, make_model in published_cases()
        if make_model is scip_quadratic
    ]
    seconds, counts, holds = zip(*runs, strict=True)
    measured = f"{sum(seconds):.2f} s in all, {min(counts)} to {max(counts)} evaluations"
    yield Figure("The three forms, from `curvature` alone", measured, "gap 1e-06", all(holds))


def larger_mixtures():
    from cutangle_phase.problem import phase_problem

    for n, count in (4, 20), (5, 5):
        runs = [prove(phase_problem(random_mixture(n, seed)), 1e-5) for seed in range(count)]
        seconds, _, holds = zip(*runs, strict=True)
        measured = (
            f"{sum(holds)} proved; median {np.median(seconds):.2f} s, {max(seconds):.2f} s at worst"
        )
        target, met = ("gap 1e-05", all(holds)) if n == 4 else ("", None)
        yield Figure(f"{count} mixtures of {n} components", measured, target, met)


def run():
    sys.path.append(str(PLUGIN))
    yield from against_scip()
    yield from from_curvature_alone()
    yield from larger_mixtures()

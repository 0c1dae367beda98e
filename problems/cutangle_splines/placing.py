"""Placing free knots: the search, the choice of their number and the proof, on one clock."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple, cast

import numpy as np
from scipy.interpolate import BSpline

from cutangle import Problem, Progress, Result, Status, minimize
from cutangle_splines import selection, verdict
from cutangle_splines.columns import counted
from cutangle_splines.finding import find_knots
from cutangle_splines.objective import PERFECT_FIT, SplineObjective
from cutangle_splines.options import FitOptions
from cutangle_splines.pieces import without_offset
from cutangle_splines.problem import spline_problem
from cutangle_splines.samples import Floats, Samples
from cutangle_splines.solution import solve_spline

Callback = Callable[[Progress], object]
CUT_SHORT = (Status.MAX_TIME, Status.INTERRUPTED, Status.CALLBACK)


class Curve(NamedTuple):
    spline: BSpline
    sse: float
    loss_value: float


def curve_through(samples: Samples, knots: Floats, options: FitOptions) -> Curve:
    """The SSE is that of the returned spline, summed without the offset of y and its rounding."""
    solution = solve_spline(samples, knots, options.degree, options.loss)
    residuals, weights = _residuals(samples, solution.spline)
    sse = float(weights @ residuals**2)
    return Curve(solution.spline, sse, sse if options.loss == "squared" else solution.value)


def _residuals(samples: Samples, spline: BSpline) -> tuple[Floats, Floats]:
    centre, shape = without_offset(spline)
    x, y, weights = (column[samples.used] for column in samples.rows)
    return (y - centre) - shape(x), weights


@dataclass
class Placement:
    """Ctrl-C ends the work, not the fit: it is kept in `interrupt` for the caller to judge."""

    samples: Samples
    options: FitOptions
    gamma: float
    callback: Callback | None
    candidates: list[selection.Candidate] = field(default_factory=list)
    notices: list[str] = field(default_factory=list)
    interrupt: KeyboardInterrupt | None = None
    settled: bool = False  # whether the search for the returned knots came to its end
    _started: float = field(default_factory=time.perf_counter)

    def run(self) -> tuple[Curve, verdict.Verdict]:
        count = self.options.n_knots
        if count is None or count == "auto":
            problem, found, status = self._choose_count()
        else:
            problem, found = self._find(count)
            status = found.status
        curve = self._curve(problem, found)
        self.settled = found.status not in CUT_SHORT
        if self.options.prove is False or problem.regions is None or status in CUT_SHORT:
            return curve, verdict.without_proof(status, self.options.loss)
        if curve.sse <= self._exact:
            return curve, verdict.EXACT
        return self._prove(problem, found, curve)

    def _find(self, n_knots: int) -> tuple[Problem, Result]:
        options = self.options
        problem = spline_problem(
            self.samples, n_knots, degree=options.degree, gamma=self.gamma, loss=options.loss
        )
        return problem, self._solve(find_knots, problem, seed=options.seed)

    def _choose_count(self) -> tuple[Problem, Result, Status]:
        samples, options = self.samples, self.options
        most = min(options.max_knots, selection.most_knots(samples, options.degree, self.gamma))
        runs = []
        for count in range(most + 1):
            runs.append(self._find(count))
            status, exact = runs[-1][1].status, self._add_candidate(*runs[-1])
            if exact or status in CUT_SHORT or selection.is_settled(self.candidates):
                break
        chosen = selection.best(self.candidates).n_knots
        if chosen == most and not exact:
            limit = (
                "max_knots (--max-knots)" if most == options.max_knots else "the data or min_gap"
            )
            self.notices.append(
                f"BIC chose {counted(chosen, 'knot')}, and {limit} let it try no more."
            )
        return *runs[chosen], status

    def _add_candidate(self, problem: Problem, found: Result) -> bool:
        """Score this count; True if it fits exactly."""
        samples, count = self.samples, len(self.candidates)
        sse = misfit = found.solution["sse"]
        if self.options.loss != "squared":
            misfit = selection.clipped_sse(*_residuals(samples, self._curve(problem, found).spline))
        bic = selection.bic(max(misfit, self._exact), samples.n_points, count, self.options.degree)
        self.candidates.append(selection.Candidate(count, sse, samples.rmse(sse), bic))
        return misfit <= self._exact

    def _prove(
        self, problem: Problem, found: Result, curve: Curve
    ) -> tuple[Curve, verdict.Verdict]:
        rtol = self.options.rtol
        # Aim a little closer, for what the spline loses to rounding in the user's units.
        loss_to_rounding = max(1 - found.fun / curve.sse, 0)
        result = self._solve(
            minimize,
            problem,
            method="branch",
            x0=found.x,
            rtol=max(0.99 * rtol - 2 * loss_to_rounding, 0.1 * rtol),
            **({"max_work": math.inf, "maxfev": 2**62} if self.options.prove is True else {}),
        )
        if result.fun < found.fun:
            curve = min(curve, self._curve(problem, result), key=lambda curve: curve.sse)
        if curve.sse <= self._exact:
            return curve, verdict.EXACT
        return curve, verdict.after_proof(result, curve.sse, rtol)

    def _solve(self, solver: Callable[..., Result], problem: Problem, **keywords: Any) -> Result:
        left = self.options.max_time
        if left is not None:
            left = max(left - (time.perf_counter() - self._started), 0)
        try:
            return solver(problem, max_time=left, callback=self.callback, **keywords)
        except KeyboardInterrupt as interrupt:
            result: Result | None = getattr(interrupt, "partial_result", None)
            if result is None or not (math.isfinite(result.fun) or "x0" in keywords):
                raise
            self.interrupt = interrupt
            return result

    def _curve(self, problem: Problem, result: Result) -> Curve:
        knots = cast(SplineObjective, problem.objective).knots(result.x)
        return curve_through(self.samples, knots, self.options)

    @cached_property
    def _exact(self) -> float:
        """An SSE this small is rounding: the solver's or, up to a point, that of y's last digit."""
        rows, used = self.samples.rows, self.samples.used
        rounding = float(rows.weights[used] @ np.spacing(np.abs(rows.y[used])) ** 2)
        tolerance = PERFECT_FIT * self.samples.sse_scale
        return min(max(rounding, tolerance), 1e4 * tolerance)

"""Published and generated mixtures, for the tests and the benchmark."""

import json
from pathlib import Path

import numpy as np

PLUGIN = Path(__file__).parents[2] / "plugins" / "cutangle-phase"
CASES = json.loads((PLUGIN / "cutangle_phase" / "cases.json").read_text("utf-8"))


def random_mixture(n, seed, strongest=4.0):
    """Parameters in the range of fitted ones: some of these split, and some do not."""
    from cutangle_phase.nrtl import Distance, Liquid
    from cutangle_phase.reading import Mixture

    rng = np.random.default_rng(seed)
    tau = rng.uniform(-0.25, 1, (n, n)) * rng.uniform(0.25, 1) * strongest * (1 - np.eye(n))
    alpha = rng.uniform(0.1, 0.24, (n, n))
    liquid = Liquid(tau, np.exp(-(alpha + alpha.T) * tau))
    feed = rng.dirichlet(np.full(n, 2))
    names = [f"component {i}" for i in range(n)]
    return Mixture(names, feed, Distance(liquid, liquid.log_activity(feed)), None)

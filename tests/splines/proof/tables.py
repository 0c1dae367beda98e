"""Small tables of every awkward kind, and awkward knots for them, from a seed."""

import numpy as np

SPACINGS = {
    "even": lambda rng, m: np.arange(m, dtype=float),
    "random": lambda rng, m: rng.uniform(-1, 2, m),
    "repeated": lambda rng, m: np.r_[np.arange(m - 4.0), rng.integers(0, m - 4, 4)],
    "log": lambda rng, m: np.logspace(-rng.uniform(3, 14), 0, m),
    "mirrored log": lambda rng, m: 1 - np.logspace(-rng.uniform(3, 14), 0, m),
    "bunched": lambda rng, m: np.arange(m) % 3 + rng.random(m) * 10 ** -rng.uniform(3, 14),
    "lost in scaling": lambda rng, m: np.r_[-1, 1, 0.5, rng.random(m - 3) * 1e-18],
    "twins": lambda rng, m: np.arange(m) // 2 * (1 + np.arange(m) % 2 * 2.0**-52),
    "unix time": lambda rng, m: 1.7e9 + np.cumsum(rng.uniform(0.01, 1, m)),
    "tiny": lambda rng, m: rng.random(m) * 1e-90,
}


def table(rng, spacing, m):
    """Unsorted x, y and weights, with y anything from noise to all but a spline."""
    x = rng.permutation(SPACINGS[spacing](rng, m))
    u = (x - x.min()) / np.ptp(x)
    rank = np.argsort(np.argsort(x)) / m
    shapes = [0 * u, np.sin(6 * rank), np.abs(u - rng.random()), 1.0 * (rank > rng.random())]
    y = shapes[rng.integers(4)] + rng.normal(size=m) * 10.0 ** -rng.choice([0, 1, 3, 7])
    y = (y + rng.choice([0, 0, 1e7])) * rng.choice([1, 1e-30, 1e30])
    return x, y, 10 ** (rng.uniform(-1, 1, m) * rng.choice([0, 0, 1, 10]))


def awkward_knots(rng, x, n_knots, gap):
    """Ascending knots on, next to and between the x, at the ends and in clusters."""
    knots = []
    for _ in range(n_knots):
        i = rng.choice([0, len(x) - 2, *rng.integers(len(x) - 1, size=4)])
        share = rng.choice([0, 1, rng.random(), rng.random(), 1e-6, 1 - 1e-9])
        fresh = x[i] + share * (x[i + 1] - x[i])
        knots.append(knots[-1] if knots and rng.random() < 0.3 else fresh)
    knots = np.sort(knots)

    def beyond(value, direction):
        return np.nextafter(value + direction * gap, direction * np.inf)

    for j in range(n_knots):
        knots[j] = max(knots[j], beyond(knots[j - 1] if j else x[0], 1))
    for j in reversed(range(n_knots)):
        knots[j] = min(knots[j], beyond(knots[j + 1] if j < n_knots - 1 else x[-1], -1))
    return knots

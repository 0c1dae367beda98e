"""Seeded tables of many shapes, spacings and noise levels, for the benchmarks of knot finding."""

import numpy as np


def broken_line(u, rng):
    breaks = np.r_[0, np.sort(rng.random(rng.integers(2, 6))), 1]
    return np.interp(u, breaks, rng.normal(size=len(breaks)))


def steps(u, rng):
    edges = np.sort(rng.uniform(0.1, 0.9, rng.integers(1, 5)))
    return rng.normal(size=len(edges) + 1)[np.searchsorted(edges, u)] + rng.normal() * u


def periodic(u, rng):
    return np.sin(2 * np.pi * (rng.uniform(1, 6) * u + rng.random())) * np.exp(-rng.random() * u)


def peaks(u, rng):
    centres, widths = rng.random((3, 1)), rng.uniform(0.01, 0.15, (3, 1))
    return rng.normal(size=3) @ (1 / (1 + ((u - centres) / widths) ** 2))


def growth(u, rng):
    return 1 / (1 + np.exp(rng.uniform(5, 40) * (rng.uniform(0.2, 0.8) - u)))


def walk(u, rng):
    return np.cumsum(rng.normal(size=len(u)))


def sawtooth(u, rng):
    return (rng.uniform(1.5, 4) * u + rng.random()) % 1


SHAPES = [broken_line, steps, periodic, peaks, growth, walk, sawtooth]
SPACINGS = {
    "even": lambda m, rng: np.linspace(0, 1, m),
    "random": lambda m, rng: np.sort(rng.random(m)),
    "repeated": lambda m, rng: np.sort(rng.integers(0, max(m // 3, 20), m)).astype(float),
    "skewed": lambda m, rng: np.sort(rng.lognormal(0, 0.8, m)),
}


def varied_table(seed, sizes=(30, 50, 80, 120, 200, 400)):
    """A name, x and y. Consecutive seeds go through every shape with every spacing."""
    rng = np.random.default_rng(seed)
    shape, spacing = SHAPES[seed % len(SHAPES)], list(SPACINGS)[seed % len(SPACINGS)]
    m, noise = rng.choice(sizes), rng.choice([0.01, 0.05, 0.15, 0.4])
    x = SPACINGS[spacing](m, rng)
    y = shape((x - x[0]) / np.ptp(x), rng)
    y += noise * (y.std() or 1) * rng.normal(size=m)
    return f"{shape.__name__}, {m} {spacing} x, noise {noise}", x, y

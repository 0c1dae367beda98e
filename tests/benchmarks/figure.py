"""What every benchmark shares: a measured figure, a timer and the two data sets."""

import os
import time
from importlib.resources import files
from pathlib import Path
from typing import NamedTuple

from tests.conftest import read_xy


class Figure(NamedTuple):
    """One row of the report. `met` is None where there is no target."""

    what: str
    measured: str
    target: str = ""
    met: bool | None = None


def timed(function, repeats=1):
    """The least wall time of `repeats` calls, and what the last one returned."""
    seconds = []
    for _ in range(repeats):
        start = time.perf_counter()
        answer = function()
        seconds.append(time.perf_counter() - start)
    return min(seconds), answer


def data_paths():
    """Titanium, and Pezzack if CUTANGLE_DATA names a folder that holds it."""
    paths = {"Titanium": Path(str(files("cutangle_splines") / "titanium.csv"))}
    pezzack = Path(os.environ.get("CUTANGLE_DATA", "")) / "pezzack.csv"
    return paths | {"Pezzack": pezzack} if pezzack.is_file() else paths


def data_sets():
    return {name: read_xy(path) for name, path in data_paths().items()}

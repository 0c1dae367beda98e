import os
from importlib.resources import files
from pathlib import Path

import numpy as np
import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")


def read_xy(path):
    x, y = np.loadtxt(path, delimiter=",", skiprows=1).T
    return x.copy(), y.copy()


@pytest.fixture(scope="session")
def titanium():
    return read_xy(files("cutangle_splines") / "titanium.csv")


@pytest.fixture(scope="session")
def pezzack_path():
    folder = os.environ.get("CUTANGLE_DATA")
    if not folder or not (Path(folder) / "pezzack.csv").is_file():
        pytest.skip("set CUTANGLE_DATA to a folder that holds pezzack.csv")
    return Path(folder) / "pezzack.csv"


@pytest.fixture(scope="session")
def pezzack(pezzack_path):
    return read_xy(pezzack_path)

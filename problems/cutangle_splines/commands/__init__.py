"""The commands `fit` and `predict`. Importing them loads neither SciPy nor numba."""

from collections.abc import Callable

from cutangle_splines.commands.fit import fit
from cutangle_splines.commands.predict import predict

COMMANDS: dict[str, Callable[..., None]] = {"fit": fit, "predict": predict}

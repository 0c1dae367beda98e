"""Global optimisation on a simplex. Every answer carries a valid lower bound, or says it has none.

The public interface is `__all__` here, in `cutangle.compiled` and in `cutangle.terminal`.
"""

import importlib
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from cutangle.comparison import Comparison, Trial, compare
    from cutangle.errors import InputError
    from cutangle.history import History
    from cutangle.hooks import Parameter, ProblemFactory, hookimpl
    from cutangle.method import Method
    from cutangle.naming import get_problem
    from cutangle.optimizer import Optimizer
    from cutangle.plugins import load_plugin
    from cutangle.problem import Problem
    from cutangle.regions import Cover, Regions
    from cutangle.result import Progress, Result
    from cutangle.simplex import Simplex
    from cutangle.solving import minimize
    from cutangle.status import Status, Stop
    from cutangle.task import Task

__version__ = "0.1.0"

__all__ = [
    "Comparison",
    "Cover",
    "History",
    "InputError",
    "Method",
    "Optimizer",
    "Parameter",
    "Problem",
    "ProblemFactory",
    "Progress",
    "Regions",
    "Result",
    "Simplex",
    "Status",
    "Stop",
    "Task",
    "Trial",
    "compare",
    "get_problem",
    "hookimpl",
    "load_plugin",
    "minimize",
]

_HOMES = {
    "comparison": ["Comparison", "Trial", "compare"],
    "errors": ["InputError"],
    "history": ["History"],
    "hooks": ["Parameter", "ProblemFactory", "hookimpl"],
    "method": ["Method"],
    "naming": ["get_problem"],
    "optimizer": ["Optimizer"],
    "plugins": ["load_plugin"],
    "problem": ["Problem"],
    "regions": ["Cover", "Regions"],
    "result": ["Progress", "Result"],
    "simplex": ["Simplex"],
    "solving": ["minimize"],
    "status": ["Status", "Stop"],
    "task": ["Task"],
}


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})


if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        """Load the interface on first use: a worker process starts much sooner without it."""
        for home, names in _HOMES.items():
            if name in names:
                globals()[name] = getattr(importlib.import_module(f"cutangle.{home}"), name)
                return globals()[name]
        raise AttributeError(f"module 'cutangle' has no attribute {name!r}")

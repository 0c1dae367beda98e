"""Every method on every problem, under one budget."""

from cutangle.comparison.comparing import compare
from cutangle.comparison.outcome import Comparison
from cutangle.comparison.trial import Trial

__all__ = ["Comparison", "Trial", "compare"]

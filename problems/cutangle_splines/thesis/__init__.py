"""The thesis's local methods, and the command that reruns its experiments."""

from cutangle_splines.thesis.command import thesis
from cutangle_splines.thesis.methods import METHODS

COMMANDS = {"thesis": thesis}

__all__ = ["COMMANDS", "METHODS"]

"""`a..b` in a problem's parameters stands for one problem per whole number from a to b."""

import itertools
import math
import re

from cutangle.errors import InputError

# A range is a parameter's whole value, so that a path such as 1..2.csv or ../a is left alone.
_RANGE = re.compile(r"(?<==)\s*(-?\d{1,18})\s*\.\.\s*(-?\d{1,18})\s*(?=,|$)")


def expand(spec: str, most: int) -> list[str]:
    """Every combination of the ranges in `spec`, the last one varying fastest."""
    pieces = _RANGE.split(spec)
    texts = pieces[::3]
    ranges = [range(int(a), int(b) + 1) for a, b in zip(pieces[1::3], pieces[2::3], strict=True)]
    if not all(ranges):
        raise InputError(f"A range in {spec!r} is empty; write the smaller number first.")
    count = math.prod(map(len, ranges))
    if count > most:
        raise InputError(
            f"{spec!r} stands for {count} problems, and the limit is {most}; narrow its ranges."
        )
    return [
        "".join(f"{text}{number}" for text, number in zip(texts, (*numbers, ""), strict=True))
        for numbers in itertools.product(*ranges)
    ]

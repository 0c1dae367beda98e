"""The settings and results of P.-N. Kandora's thesis, chapter 6. Its δ_F are truncated."""

from typing import NamedTuple

LIPSCHITZ = 16000.0
GAMMA = 1e-8
TOL = 0.01  # (6.2)


class Case(NamedTuple):
    """A row of Table 2 or 4 and, from three knots on, of Table 5 or 6."""

    knots: int
    delta_f: float
    seconds: int
    evaluations: int
    gap: float
    hybrid_delta_f: float | None = None
    hybrid_seconds: int | None = None


CASES = {
    "Titanium": (
        Case(1, 0.2754, 44, 217, 0.015),
        Case(2, 0.2077, 7064, 15048, 0.0142),
        Case(3, 0.1227, 7200, 6201, 3267.4595, 0.0984, 1215),
        Case(4, 0.0787, 7200, 3761, 12336.5821, 0.0366, 1248),
        Case(5, 0.0597, 7200, 2862, 20057.1156, 0.0256, 1232),
    ),
    "Pezzack": (
        Case(1, 0.4040, 94, 165, 0.0133),
        Case(2, 0.2850, 7200, 7912, 3.2857),
        Case(3, 0.1131, 7200, 4255, 3777.3655, 0.1041, 1280),
        Case(4, 0.1017, 7200, 2753, 19869.3503, 0.0976, 1232),
        Case(5, 0.0598, 7200, 2426, 21652.4554, 0.0313, 1226),
    ),
}

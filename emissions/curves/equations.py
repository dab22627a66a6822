"""The forms of a hot-emission curve. `V` is the mean speed in km/h; the result is per km.

Source: EMEP/EEA air pollutant emission inventory guidebook, chapter 1.A.3.b.i-iv. Forms 0 to 15
are those of the truck and bus annex up to the 2009 edition. Appendix 4 has one form for all.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy import exp, log
from numpy.typing import NDArray

Floats = NDArray[np.float64]
APPENDIX_4 = 16
TERMS = 7

FORMS: dict[int, tuple[str, Callable[..., Any]]] = {
    0: ("a b^V V^c", lambda V, a, b, c, *_: a * b**V * V**c),
    1: ("a V^b + c V^d", lambda V, a, b, c, d, *_: a * V**b + c * V**d),
    2: ("(a + b V)^(-1/c)", lambda V, a, b, c, *_: (a + b * V) ** (-1 / c)),
    3: (
        "a + b V + (c - b) (1 - exp(-d V)) / d",
        lambda V, a, b, c, d, *_: a + b * V + (c - b) * (1 - exp(-d * V)) / d,
    ),
    4: ("e + a exp(-b V) + c exp(-d V)", lambda V, a, b, c, d, e, *_: e + a * exp(-b * V) + c * exp(-d * V)),
    5: ("1 / (c V^2 + b V + a)", lambda V, a, b, c, *_: 1 / (c * V**2 + b * V + a)),
    6: ("1 / (a + b V^c)", lambda V, a, b, c, *_: 1 / (a + b * V**c)),
    7: ("1 / (a + b V)", lambda V, a, b, *_: 1 / (a + b * V)),
    8: ("a - b exp(-c V^d)", lambda V, a, b, c, d, *_: a - b * exp(-c * V**d)),
    9: ("a / (1 + b exp(-c V))", lambda V, a, b, c, *_: a / (1 + b * exp(-c * V))),
    10: (
        "a + b / (1 + exp(-c + d ln V + e V))",
        lambda V, a, b, c, d, e, *_: a + b / (1 + exp(-c + d * log(V) + e * V)),
    ),
    11: ("c + a exp(-b V)", lambda V, a, b, c, *_: c + a * exp(-b * V)),
    12: ("c + a exp(b V)", lambda V, a, b, c, *_: c + a * exp(b * V)),
    13: ("exp(a + b / V + c ln V)", lambda V, a, b, c, *_: exp(a + b / V + c * log(V))),
    14: ("a V^3 + b V^2 + c V + d", lambda V, a, b, c, d, *_: a * V**3 + b * V**2 + c * V + d),
    15: ("a V^2 + b V + c", lambda V, a, b, c, *_: a * V**2 + b * V + c),
    APPENDIX_4: (
        "(a V^2 + b V + c + d / V) / (e V^2 + f V + g)",
        lambda V, a, b, c, d, e, f, g: ((a * V + b) * V + c + d / V) / ((e * V + f) * V + g),
    ),
}


def evaluate(form: NDArray[np.integer], terms: Floats, speed: Floats) -> Floats:
    """Curves of mixed forms, each at its own speed. `terms` has a row per coefficient."""
    values = np.full(speed.shape, np.nan)
    with np.errstate(all="ignore"):  # a pole is a fault of the data, which the bridges deal with
        for number in np.flatnonzero(np.bincount(form)).tolist():
            own = form == number
            values[own] = FORMS[number][1](speed[own], *terms[:, own])
    return values

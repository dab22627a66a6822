"""The equations of the hot-emission curves. `V` is the mean speed in km/h, and the result is per km.

Source: EMEP/EEA air pollutant emission inventory guidebook, chapter 1.A.3.b.i-iv. Its Appendix 4 uses one
equation for all curves. Up to the 2009 edition, its truck and bus annex had sixteen numbered equations. The
names of those sixteen functions are ours.
"""

import inspect
from collections.abc import Callable

import numpy as np
from numpy import exp, log
from numpy.typing import NDArray

from coefficient_tables.arrays import Floats

APPENDIX_4 = 16


def appendix_4(
    V: Floats, a: Floats, b: Floats, c: Floats, d: Floats, e: Floats, f: Floats, g: Floats
) -> Floats:
    """Evaluate Appendix 4's equation, (a V² + b V + c + d / V) / (e V² + f V + g).

    The polynomials are nested to save two multiplications. In the workbook, the columns of `a` to `g` are
    called Alpha, Beta, Gamma, Delta, Epsilon, Zita and Hta.
    """
    return ((a * V + b) * V + c + d / V) / ((e * V + f) * V + g)


def reduced(factor: Floats, reduction: Floats) -> Floats:
    """Apply Appendix 4's reduction factor, which is a fraction. A negative reduction raises the factor."""
    return factor * (1 - reduction)


def exponential_times_power(V: Floats, a: Floats, b: Floats, c: Floats) -> Floats:
    """Evaluate the truck and bus annex's equation 0."""
    return a * b**V * V**c


def two_powers(V: Floats, a: Floats, b: Floats, c: Floats, d: Floats) -> Floats:
    """Evaluate the truck and bus annex's equation 1."""
    return a * V**b + c * V**d


def power_of_line(V: Floats, a: Floats, b: Floats, c: Floats) -> Floats:
    """Evaluate the truck and bus annex's equation 2."""
    return (a + b * V) ** (-1 / c)


def line_with_saturation(V: Floats, a: Floats, b: Floats, c: Floats, d: Floats) -> Floats:
    """Evaluate the truck and bus annex's equation 3."""
    return a + b * V + (c - b) * (1 - exp(-d * V)) / d


def two_decays(V: Floats, a: Floats, b: Floats, c: Floats, d: Floats, e: Floats) -> Floats:
    """Evaluate the truck and bus annex's equation 4."""
    return e + a * exp(-b * V) + c * exp(-d * V)


def reciprocal_quadratic(V: Floats, a: Floats, b: Floats, c: Floats) -> Floats:
    """Evaluate the truck and bus annex's equation 5."""
    return 1 / (c * V**2 + b * V + a)


def reciprocal_power(V: Floats, a: Floats, b: Floats, c: Floats) -> Floats:
    """Evaluate the truck and bus annex's equation 6."""
    return 1 / (a + b * V**c)


def reciprocal_line(V: Floats, a: Floats, b: Floats) -> Floats:
    """Evaluate the truck and bus annex's equation 7."""
    return 1 / (a + b * V)


def weibull(V: Floats, a: Floats, b: Floats, c: Floats, d: Floats) -> Floats:
    """Evaluate the truck and bus annex's equation 8."""
    return a - b * exp(-c * V**d)


def logistic(V: Floats, a: Floats, b: Floats, c: Floats) -> Floats:
    """Evaluate the truck and bus annex's equation 9."""
    return a / (1 + b * exp(-c * V))


def log_logistic(V: Floats, a: Floats, b: Floats, c: Floats, d: Floats, e: Floats) -> Floats:
    """Evaluate the truck and bus annex's equation 10."""
    return a + b / (1 + exp(-c + d * log(V) + e * V))


def decay(V: Floats, a: Floats, b: Floats, c: Floats) -> Floats:
    """Evaluate the truck and bus annex's equation 11."""
    return c + a * exp(-b * V)


def growth(V: Floats, a: Floats, b: Floats, c: Floats) -> Floats:
    """Evaluate the truck and bus annex's equation 12."""
    return c + a * exp(b * V)


def exponential_of_reciprocal(V: Floats, a: Floats, b: Floats, c: Floats) -> Floats:
    """Evaluate the truck and bus annex's equation 13."""
    return exp(a + b / V + c * log(V))


def cubic(V: Floats, a: Floats, b: Floats, c: Floats, d: Floats) -> Floats:
    """Evaluate the truck and bus annex's equation 14."""
    return a * V**3 + b * V**2 + c * V + d


def quadratic(V: Floats, a: Floats, b: Floats, c: Floats) -> Floats:
    """Evaluate the truck and bus annex's equation 15."""
    return a * V**2 + b * V + c


FORMS: dict[int, Callable[..., Floats]] = {  # the keys are the numbers that an edition's file stores
    0: exponential_times_power,
    1: two_powers,
    2: power_of_line,
    3: line_with_saturation,
    4: two_decays,
    5: reciprocal_quadratic,
    6: reciprocal_power,
    7: reciprocal_line,
    8: weibull,
    9: logistic,
    10: log_logistic,
    11: decay,
    12: growth,
    13: exponential_of_reciprocal,
    14: cubic,
    15: quadratic,
    APPENDIX_4: appendix_4,
}
LETTERS = {number: list(inspect.signature(form).parameters)[1:] for number, form in FORMS.items()}


def evaluate(form: NDArray[np.integer], terms: Floats, speed: Floats) -> Floats:
    """Evaluate curves of mixed forms, each at its own speed. `terms` has a row per coefficient."""
    values = np.full(speed.shape, np.nan)
    with np.errstate(all="ignore"):  # a few published curves have poles; bridges replace those values
        for number in np.flatnonzero(np.bincount(form)).tolist():
            of_form = form == number
            coefficients = terms[: len(LETTERS[number]), of_form]
            values[of_form] = FORMS[number](speed[of_form], *coefficients)
    return values

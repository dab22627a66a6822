"""Convert a caller's quantities to plain arrays, which is all that the rest of the package handles.

`ureg` is pint's application registry, so users' own quantities mix with ours.
"""

from typing import Any

import numpy as np
import pint
from numpy.typing import NDArray

from coefficient_tables.errors import InputError, Note
from coefficient_tables.files.columns import unit_registry

ureg: Any = unit_registry()


def magnitude(value: Any, unit: str, name: str) -> NDArray[np.float64]:
    """Return the numbers of the argument `name` in `unit`, with NaN for each masked entry.

    A blank `unit` means a fraction, which may also be given as plain numbers.
    """
    repair = f'write {name}=ureg.Quantity({name}, "{unit}"), with the unit that your numbers have'
    if isinstance(value, list | tuple) and value and all(isinstance(v, pint.Quantity) for v in value):
        return np.array([magnitude(item, unit, name) for item in value])
    if isinstance(value, pint.Quantity):
        try:
            value = value.m_as(unit)
        except pint.DimensionalityError:
            repair = repair if unit else "give a plain fraction, such as 0.5"
            wanted = unit or "a fraction"
            text = f"{name} is in {value.units}, which cannot be converted to {wanted}; {repair}"
            raise InputError(Note(text, "wrong_unit", name)) from None
    elif unit:
        raise InputError(Note(f"{name} has no unit; {repair}", "no_unit", name))
    try:
        if isinstance(value, np.ma.MaskedArray):
            return np.ma.filled(value.astype(float), np.nan)
        return np.asarray(value, dtype=float)
    except (TypeError, ValueError):
        text = f"{name} is not made of numbers; give a number or an array of them"
        raise InputError(Note(text, "not_a_number", name)) from None

"""An equation's own formula, found by calling it with symbols in place of numbers.

So what `explain` prints is the arithmetic that was done, and cannot drift from it.
"""

import inspect
from collections.abc import Callable
from dataclasses import dataclass
from enum import IntEnum
from typing import Any

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin


class Binding(IntEnum):
    """How tightly an expression holds together, which decides where brackets are needed."""

    SUM = 1
    PRODUCT = 2
    SIGN = 3
    POWER = 4
    WHOLE = 5


_OPERATORS: dict[Any, tuple[str, Binding]] = {
    np.add: (" + ", Binding.SUM),
    np.subtract: (" - ", Binding.SUM),
    np.multiply: (" × ", Binding.PRODUCT),
    np.divide: (" / ", Binding.PRODUCT),
    np.power: ("^", Binding.POWER),
}
_COMPARISONS = (np.less, np.less_equal, np.greater, np.greater_equal)
_FUNCTION_NAMES = {"log": "ln", "maximum": "max", "minimum": "min"}


@dataclass(frozen=True)
class _Text:
    text: str
    binding: Binding = Binding.WHOLE

    def within(self, binding: int) -> str:
        return f"({self.text})" if self.binding < binding else self.text


def _written(operation: np.ufunc, operands: list[_Text]) -> _Text:
    if operation is np.negative:
        return _Text(f"-{operands[0].within(Binding.POWER)}", Binding.SIGN)
    if operation not in _OPERATORS:
        name = _FUNCTION_NAMES.get(operation.__name__, operation.__name__)
        return _Text(f"{name}({', '.join(operand.text for operand in operands)})")
    sign, binding = _OPERATORS[operation]
    left, right = operands
    if operation is np.power:
        return _Text(left.within(Binding.WHOLE) + sign + right.within(Binding.WHOLE), binding)
    return _Text(left.within(binding) + sign + right.within(binding + 1), binding)


def _figure(value: float, unit: str = "") -> _Text:
    return _Text(f"{value:.6g} {unit}".rstrip(), Binding.SUM if value < 0 else Binding.WHOLE)


class Term(NDArrayOperatorsMixin):
    """One number that remembers the arithmetic behind it, in names and in figures."""

    def __init__(self, value: float, names: _Text, figures: _Text, *, is_input: bool = False) -> None:
        self.value = value
        self.names = names
        self.figures = figures
        self.is_input = is_input

    def __array_ufunc__(self, operation: np.ufunc, method: str, *operands: Any) -> Any:
        terms = [as_term(operand) for operand in operands]
        with np.errstate(all="ignore"):
            value = operation(*(np.array([term.value]) for term in terms))
        if operation in _COMPARISONS:
            return value
        names = _written(operation, [term.names for term in terms])
        figures = _written(operation, [term.figures for term in terms])
        return Term(value.item(), names, figures)

    def __array_function__(self, function: Any, types: Any, arguments: Any, options: Any) -> Any:
        """`np.where` keeps the branch that applies."""
        if function is not np.where:
            return NotImplemented
        holds, if_so, if_not = arguments
        return as_term(if_so if holds.item() else if_not)

    def line(self, name: str, unit: str = "") -> str:
        """Such as `co2 = fuel × co2 per kg = 200 g/km × 3.17 kg/kg = 634 g/km`."""
        steps = [name]
        is_constant = self.names == self.figures
        if not is_constant:
            steps.append(self.names.text)
        if not self.is_input:
            steps.append(self.figures.text)
        return " = ".join([*steps, _figure(self.value, unit).text])


def symbol(name: str, value: Any, unit: str = "") -> Any:
    """A named input of an equation. `value` is a number, or an array of one."""
    number = float(np.asarray(value).item())
    return Term(number, _Text(name), _figure(number, unit), is_input=True)


def as_term(value: Any) -> Term:
    """A term as it is, and a constant as a term."""
    if isinstance(value, Term):
        return value
    number = float(np.asarray(value).item())
    return Term(number, _figure(number), _figure(number), is_input=True)


def worked(equation: Callable[..., Any], *values: Any) -> Term:
    """`equation` at some values, which go by the names of its parameters."""
    names = inspect.signature(equation).parameters
    return equation(*(symbol(name, value) for name, value in zip(names, values, strict=True)))

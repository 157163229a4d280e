"""Checking and broadcasting array arguments, walking them in blocks, and the fall-back to multiprecision."""

from __future__ import annotations

import math
import sys
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hxprec._errors import InputError
from hxprec._numbers import exact as read
from hxprec._numbers import work
from hxprec._numbers.arrays import Floats
from hxprec._numbers.broadcast import at_index, common_shape, flatten, place, read_each

_BLOCK = 2**16  # contracts at a time: enough to pay for planning contours, few enough to need some 30 MB

Quick = Callable[..., tuple[Floats, NDArray[np.bool_]]]
Careful = Callable[..., Sequence[Any]]


def _float(value: Any, name: str) -> float:
    if value is None or value is getattr(sys.modules.get("pandas"), "NA", None):
        return np.nan  # an empty cell, which the checks that follow name
    if isinstance(value, float) or (type(value) is int and abs(value) < 2**53):
        return float(value)
    try:
        return float(read.rational(value, name))
    except OverflowError:
        return np.inf


def floats(value: Any, name: str) -> Floats:
    """An argument as a float64 array. Text, fractions and durations are read as the scalar functions read them."""
    if hasattr(value, "__array__"):
        value = read.as_array(value, name)
        if value.dtype.kind in "iu" or value.dtype == np.float64:
            return np.asarray(value, np.float64)
        if value.dtype.kind == "f":  # a shorter float means the decimal that it prints as
            return _each_distinct(value, name)
        if value.dtype.kind == "m":
            return _each_distinct(value, name)
    shape, elements = flatten(value, name)
    if not set(map(type, elements)) <= {float, np.float64}:
        elements = read_each(elements, shape, name, _float)
    return np.array(elements, np.float64).reshape(shape)


def _each_distinct(array: NDArray[Any], name: str) -> Floats:
    distinct, positions = np.unique(array, return_inverse=True)
    if array.dtype.kind == "f":
        numbers = [float(np.format_float_scientific(x, unique=True)) for x in distinct]
    else:
        numbers = [np.nan if np.isnat(x) else _float(x, name) for x in distinct]
    return np.asarray(np.array(numbers, np.float64)[positions].reshape(array.shape))


def checked(value: Any, name: str, sign: str) -> Floats:
    """An array of finite numbers that are ``"positive"``, ``"not negative"`` or ``"real"``."""
    array = floats(value, name)
    floor = {"positive": 5e-324, "not negative": 0.0, "real": -sys.float_info.max}[sign]
    if array.size and not (array.min() >= floor and array.max() < np.inf):
        position = int(np.argmin((array >= floor) & (array < np.inf)))
        raise InputError(
            f"{name} must be finite and {sign}, got {array.flat[position]}{place(position, array.shape)}", name
        )
    return array


def market(spot: Any, strike: Any, expiry: Any, sign: str) -> dict[str, Floats]:
    given = {"spot": spot, "strike": strike, "expiry": expiry}
    return {name: checked(value, name, sign) for name, value in given.items()}


def codes(value: Any, name: str, choices: Sequence[str]) -> Floats:
    """A word, or an array of words, as their positions among the choices."""
    shape, words = flatten(value, name)
    positions = read_each(words, shape, name, lambda word, name: choices.index(read.one_of(word, name, choices)))
    return np.array(positions, np.float64).reshape(shape)


def apply(quick: Quick, careful: Careful, rows: int, arrays: dict[str, Floats]) -> list[Any]:
    """``rows`` results for every element: from ``quick`` where it vouches for them, and otherwise from ``careful``."""
    shape = common_shape({name: array.shape for name, array in arrays.items()})
    size = math.prod(shape)
    views = [np.broadcast_to(array, shape) for array in arrays.values()]  # np.broadcast's iterators crash when sliced
    results = np.empty((rows, size))
    for start in range(0, size, _BLOCK):
        work.count(start, size)
        block = [view.flat[start : start + _BLOCK] for view in views]
        with np.errstate(all="ignore"):  # what overflows is not vouched for
            results[:, start : start + _BLOCK], good = quick(*block)
        done: dict[tuple[float, ...], Sequence[float]] = {}
        for position in [] if good.all() else np.flatnonzero(~good).tolist():
            contract = tuple(float(values[position]) for values in block)
            if contract not in done:
                work.count(start + position, size)
                with at_index(start + position, shape):
                    done[contract] = [float(value) for value in careful(*contract)]
            results[:, start + position] = done[contract]
    return [row.reshape(shape)[()] for row in results]

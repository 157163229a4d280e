"""Checking and broadcasting array arguments, walking them in blocks, and the fall-back to multiprecision."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hxprec._errors import InputError
from hxprec._numbers import exact as read
from hxprec._numbers import work
from hxprec._numbers.broadcast import at_index, common_shape, flatten, place, read_each
from hxprec.fast._process import Floats

_BLOCK = 2**16  # contracts at a time: enough to pay for planning contours, few enough to need some 30 MB
_NAMES = ("spot", "strike", "expiry")

Quick = Callable[[Floats, Floats, Floats], tuple[Floats, NDArray[np.bool_]]]
Careful = Callable[[float, float, float], Sequence[Any]]


def _float(value: Any, name: str) -> float:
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
        if value.dtype.kind == "m" and not np.isnat(value).any():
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
        numbers = [_float(x, name) for x in distinct]
    return np.asarray(np.array(numbers, np.float64)[positions].reshape(array.shape))


def checked(value: Any, name: str, positive: bool) -> Floats:
    array = floats(value, name)
    least, most = (array.min(), array.max()) if array.size > 1 else (array.sum(),) * 2
    if array.size and not ((least > 0 if positive else least >= 0) and most < np.inf):
        position = int(np.argmin(((array > 0) if positive else (array >= 0)) & (array < np.inf)))
        rule = "must be finite and " + ("positive" if positive else "not negative")
        raise InputError(f"{name} {rule}, got {array.flat[position]}{place(position, array.shape)}", name)
    return array


def apply(quick: Quick, careful: Careful, rows: int, market: Sequence[Any], positive: bool) -> list[Any]:
    """``rows`` results for every contract: from ``quick`` where it vouches for them, and otherwise from ``careful``."""
    arrays = [checked(value, name, positive) for value, name in zip(market, _NAMES, strict=True)]
    shape = common_shape({name: array.shape for name, array in zip(_NAMES, arrays, strict=True)})
    size = math.prod(shape)
    views = [np.broadcast_to(array, shape) for array in arrays]  # numpy crashes on slices of np.broadcast's iterators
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

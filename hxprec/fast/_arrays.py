"""Checking and broadcasting array arguments, walking them in blocks, and the fall-back to multiprecision."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hxprec._errors import HxprecError, InputError
from hxprec._numbers import exact as read
from hxprec.fast._process import Floats

_BLOCK = 2**16  # contracts at a time: enough to pay for planning contours, few enough to need some 30 MB

Quick = Callable[[Floats, Floats, Floats], tuple[Floats, NDArray[np.bool_]]]
Careful = Callable[[float, float, float], Sequence[Any]]


def _place(position: int, shape: tuple[int, ...]) -> str:
    index = tuple(map(int, np.unravel_index(position, shape)))
    return f" at index {index[0] if len(index) == 1 else index}" if index else ""


def checked(value: Any, name: str, positive: bool) -> Floats:
    """An argument as a float64 array. Text and fractions are read as the scalar functions read them."""
    try:
        array = np.asarray(value)
    except ValueError:
        raise read.refusal(name, value, "must be a number or a rectangular array of numbers") from None
    if array.dtype.kind in "iu" or array.dtype == np.float64:
        array = array.astype(np.float64, copy=False)
    elif array.dtype.kind == "f":  # a shorter float means the decimal that it prints as
        array = array.astype(str).astype(np.float64)
    else:
        numbers = []
        for position, item in enumerate(array.flat):
            try:
                numbers.append(float(read.rational(item, name)))
            except InputError as error:
                raise InputError(f"{error}{_place(position, array.shape)}", name) from None
            except OverflowError:
                numbers.append(np.inf)
        array = np.array(numbers).reshape(array.shape)
    least, most = (array.min(), array.max()) if array.size > 1 else (array.sum(),) * 2
    if array.size and not ((least > 0 if positive else least >= 0) and most < np.inf):
        position = int(np.argmin(((array > 0) if positive else (array >= 0)) & (array < np.inf)))
        rule = "must be finite and " + ("positive" if positive else "not negative")
        raise InputError(f"{name} {rule}, got {array.flat[position]}{_place(position, array.shape)}", name)
    return array


def apply(quick: Quick, careful: Careful, rows: int, market: Sequence[Any], positive: bool) -> list[Any]:
    """``rows`` results for every contract: from ``quick`` where it vouches for them, and otherwise from ``careful``."""
    arrays = [checked(value, name, positive) for value, name in zip(market, ("spot", "strike", "expiry"), strict=True)]
    try:
        together = np.broadcast(*arrays)
    except ValueError:
        shapes = ", ".join(str(array.shape) for array in arrays)
        raise InputError(f"spot, strike and expiry must broadcast together, got shapes {shapes}") from None
    views = [np.broadcast_to(array, together.shape) for array in arrays]  # numpy crashes on slices of together.iters
    results = np.empty((rows, together.size))
    for start in range(0, together.size, _BLOCK):
        block = [view.flat[start : start + _BLOCK] for view in views]
        with np.errstate(all="ignore"):  # what overflows is not vouched for
            results[:, start : start + _BLOCK], good = quick(*block)
        done: dict[tuple[float, ...], Sequence[float]] = {}
        for position in [] if good.all() else np.flatnonzero(~good).tolist():
            contract = tuple(float(values[position]) for values in block)
            try:
                if contract not in done:
                    done[contract] = [float(value) for value in careful(*contract)]
            except HxprecError as error:
                error.args = (f"{error}{_place(start + position, together.shape)}",)
                raise
            results[:, start + position] = done[contract]
    return [row.reshape(together.shape)[()] for row in results]

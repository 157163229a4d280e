"""Arguments that broadcast as in numpy, read exactly and without importing it."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import islice, product, zip_longest
from typing import Any

from hxprec._errors import HxprecError, InputError
from hxprec._numbers import work
from hxprec._numbers.exact import as_array, is_list, refusal

MAX_RESULTS = 10**7
_MAX_DEPTH = 32

Shape = tuple[int, ...]
Reader = Callable[[Any, str], Any]
Row = tuple[Any, ...]


def flatten(value: Any, name: str, depth: int = 0) -> tuple[Shape, list[Any]]:
    """The shape of a value or of nested lists of them, and the elements, each still of its own type."""
    if not is_list(value):
        return (), [value]
    if hasattr(value, "__array__") and (array := as_array(value, name)).dtype != object:
        return array.shape, list(array.flat)
    items = list(islice(array if hasattr(value, "__array__") else value, MAX_RESULTS + 1))
    if len(items) > MAX_RESULTS or depth == _MAX_DEPTH:
        raise InputError(f"{name} must have at most {MAX_RESULTS} elements and {_MAX_DEPTH} dimensions", name)
    if set(map(type, items)) <= {float, int, str}:
        return (len(items),), items
    parts = [flatten(item, name, depth + 1) for item in items]
    if any(shape != parts[0][0] for shape, _ in parts):
        raise refusal(name, value, "must be a number or a rectangular array of numbers")
    return (len(items), *parts[0][0]), [element for _, elements in parts for element in elements]


@contextmanager
def at_index(position: int, shape: Shape) -> Iterator[None]:
    """Add to an error the place in an array that it is about."""
    try:
        yield
    except HxprecError as error:
        error.args = (f"{error}{place(position, shape)}",)
        raise


def place(position: int, shape: Shape) -> str:
    index = tuple(position // math.prod(shape[n + 1 :]) % size for n, size in enumerate(shape))
    if not index:
        return ""
    return f" at index {index[0] if len(index) == 1 else index}"


def common_shape(shapes: dict[str, Shape]) -> Shape:
    sizes = []
    for axis in zip_longest(*(reversed(shape) for shape in shapes.values()), fillvalue=1):
        longer = set(axis) - {1}
        if len(longer) > 1:
            given = ", ".join(f"{name} {shape}" for name, shape in shapes.items() if shape)
            raise InputError(f"the arguments must broadcast together, got the shapes {given}")
        sizes.append(longer.pop() if longer else 1)
    return tuple(reversed(sizes))


@dataclass(frozen=True)
class Grid:
    """One row of arguments for each element of the result, in numpy's order."""

    shape: Shape
    rows: list[Row]

    def nest(self, values: Sequence[Any]) -> Any:
        """One value a row, in the grid's shape: a single value, or nested lists."""
        return nested(values, self.shape)

    def map(self, compute: Callable[..., Any]) -> Any:
        """``compute(*row)`` for every distinct row, in the grid's shape. Rows that start alike come in succession."""
        if not self.shape:
            work.count(0, 1)
            return compute(*self.rows[0])
        first = {row: position for position, row in reversed(list(enumerate(self.rows)))}
        results: dict[Row, Any] = {}
        for row in sorted(first, key=lambda row: [(x is None, x) for x in row]):
            work.count(len(results), len(first))
            with at_index(first[row], self.shape):
                results[row] = compute(*row)
        return self.nest([results[row] for row in self.rows])


def nested(values: Sequence[Any], shape: Shape) -> Any:
    if not shape:
        return values[0]
    size = math.prod(shape[1:])
    return [nested(values[n * size : (n + 1) * size], shape[1:]) for n in range(shape[0])]


def optional(reader: Reader) -> Reader:
    """A reader that lets None stand for an argument that is left out."""
    return lambda value, name: None if value is None else reader(value, name)


def broadcast(**arguments: tuple[Any, Reader]) -> Grid:
    """Read each ``name=(value, reader)``, and pair the elements up.

    >>> from hxprec._numbers.exact import positive
    >>> broadcast(a=([1, 2], positive), b=([[10], [20]], positive)).map(lambda a, b: int(a + b))
    [[11, 12], [21, 22]]
    """
    shapes, elements = {}, {}
    for name, (value, reader) in arguments.items():
        shapes[name], given = flatten(value, name)
        elements[name] = read_each(given, shapes[name], name, reader)
    if not any(shapes.values()):
        return Grid((), [tuple(values[0] for values in elements.values())])
    shape = common_shape(shapes)
    if math.prod(shape) > MAX_RESULTS:
        raise InputError(f"the arguments must broadcast to at most {MAX_RESULTS} elements, got the shape {shape}")
    columns = [[elements[name][n] for n in _positions(shapes[name], shape)] for name in arguments]
    return Grid(shape, list(zip(*columns, strict=True)))


def read_each(given: Sequence[Any], shape: Shape, name: str, reader: Reader) -> list[Any]:
    values: list[Any] = []
    try:
        for element in given:
            values.append(reader(element, name))
    except InputError as error:
        error.args = (f"{error}{place(len(values), shape)}",)
        raise
    return values


def _positions(own: Shape, shape: Shape) -> Iterator[int]:
    """For each element of the broadcast shape, its position among an argument's own."""
    own = (1,) * (len(shape) - len(own)) + own
    strides = [0 if size == 1 else math.prod(own[n + 1 :]) for n, size in enumerate(own)]
    return map(sum, product(*([n * stride for n in range(size)] for size, stride in zip(shape, strides, strict=True))))

"""What an entry of the catalogue holds."""

from __future__ import annotations

import dataclasses
import enum
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any


class Sort(enum.Enum):
    """What an argument measures. It decides how a cell or a flag is read and checked."""

    AMOUNT = enum.auto()  # in the currency of the spot
    TIME = enum.auto()  # years, a tenor or a date
    RATE = enum.auto()  # per year, as a fraction or a percentage
    NUMBER = enum.auto()
    COUNT = enum.auto()
    WORD = enum.auto()
    SWITCH = enum.auto()  # yes or no


@dataclass(frozen=True)
class Field:
    """One argument of a product's function: a flag of its subcommand, a column of a file, a key for ``sweep``."""

    name: str
    sort: Sort
    help: str
    required: bool = True
    default: object = None
    choices: tuple[str, ...] = ()
    spellings: Mapping[str, str] = dataclasses.field(default_factory=dict)  # other words for the choices
    headers: tuple[str, ...] = ()  # other names for its column, unless chains have it too
    loose_headers: tuple[str, ...] = ()  # names that often mean something else, and yield to any other column
    header_traits: Mapping[str, str] = dataclasses.field(default_factory=dict)  # names that also state a trait
    hints: tuple[str, ...] = ()  # words that show a header to be about it, where a row's product has this field
    loose_hints: tuple[str, ...] = ()  # and words that may
    states: tuple[str, ...] = ()  # the traits that a contract gains when this is given
    denies: tuple[str, ...] = ()  # and those that it loses
    if_missing: str = ""  # what it means to leave it out, where a user who forgot it must be told
    is_vague: bool = False  # its bare name often means something else, so that column counts only for its own products
    is_past: bool = False  # a time that has gone by, so a date lies before the valuation date
    is_term: bool = True  # False for a choice of method or of result, which is never read from a column

    def optional(self, default: object = None, help: str | None = None) -> Field:
        return dataclasses.replace(self, required=False, default=default, help=help or self.help)


@dataclass(frozen=True)
class Product:
    """``function(model, digits=, **fields)`` gives a number, or a record with the attributes ``results``.

    A trait is a word that describes a contract, such as "european" or "continuous". A row that states one which its
    product lacks is an error. ``greeks``, ``vol`` and ``certify`` take the arguments of ``function``. A product with
    the field ``quantity`` needs no ``greeks``.
    """

    name: str
    function: Callable[..., Any]
    command: str
    summary: str
    fields: tuple[Field, ...]
    examples: tuple[str, ...]
    results: tuple[str, ...] = ("price",)  # batch and sweep give the first
    digits: int = 30  # its usual ones
    may_fall_short: bool = False  # its function takes digits=None, and then gives the best that comes
    implied_by: tuple[str, ...] = ()  # fields that choose this product where none is named
    named_by: tuple[str, ...] = ()  # traits that do
    traits: tuple[str, ...] = ()  # its other traits
    fixed: Mapping[str, str] = dataclasses.field(default_factory=dict)  # terms that it has, but takes no argument for
    lists: tuple[str, ...] = ()  # fields that take lists of one length, and share work between their entries
    greeks: Callable[..., Any] | None = None
    vol: Callable[..., Any] | None = None  # gives None for a contract that has no implied volatility
    certify: Callable[..., Any] | None = None

    def field(self, name: str) -> Field | None:
        return next((field for field in self.fields if field.name == name), None)

"""Putting a row's numbers and the terms that its words state together, so that none of them goes unheeded."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from hxprec._catalogue.entry import Product
from hxprec._catalogue.lookup import product_of, traits_of
from hxprec._numbers.exact import is_list, non_negative, rational, refusal, shown
from hxprec._terms import frequencies
from hxprec._terms.frequencies import FREQUENCIES
from hxprec._terms.headers import Column
from hxprec._terms.phrases import Term

Contract = dict[str, Any]

_SIDES = {"down": {"lower"}, "up": {"upper"}, "double": {"lower", "upper"}}
_DESCRIPTIONS = {
    "american": "American exercise",
    "bermudan": "Bermudan exercise",
    "european": "European exercise",
    "asian": "Asian averaging",
    "continuous": "continuous monitoring",
    **{word: f"{word} monitoring" for word in ("discrete", *FREQUENCIES)},
    **{word: f"a {word} strike" for word in ("fixed", "floating")},
}


@dataclass(frozen=True)
class Statement:
    """A term, and the cell that states it."""

    term: Term
    column: Column
    cell: str


def apply(contract: Contract, statements: Sequence[Statement]) -> str | None:
    """Add to a contract what the statements say and it does not. Return a doubt about its barrier, if there is one."""
    terms = [statement.term for statement in statements]
    traits = {term.value for term in terms if term.name == "trait"}
    for term in terms:
        if term.name not in ("trait", "not", "direction"):
            contract.setdefault(term.name, term.value)
    if "digital" in traits and contract.get("kind") in ("call", "put"):
        contract["kind"] = f"digital_{contract['kind']}"
    doubt = None
    if "barrier" in contract and product_of(contract, traits).field("barrier") is None:
        doubt = _place_barrier(contract, terms, traits)
    product = product_of(contract, traits)
    if product is not product_of(contract):
        contract["product"] = product.name
    # What a table fills in on every row says nothing where it is the only possibility.
    rebate = contract.get("rebate")
    if product.field("rebate") is None and isinstance(rebate, str) and rational(rebate, "rebate") == 0:
        del contract["rebate"]
    for name, value in product.fixed.items():
        if contract.get(name) == value:
            del contract[name]
    return doubt


def _place_barrier(contract: Contract, terms: Sequence[Term], traits: set[str]) -> str | None:
    """Make a column that is called just "barrier" the lower or the upper one."""
    level = contract["barrier"]
    direction = next((term.value for term in terms if term.name == "direction"), None)
    doubt = None
    if direction is None:
        is_touch = "pays" in contract or product_of(contract, traits).field("pays") is not None
        if not ("knock" in contract or is_touch) or "spot" not in contract:
            rule = "needs its type, such as down-and-out, in a column 'barrier type'; or call its column lower or upper"
            raise refusal("barrier", level, rule)
        direction = "down" if rational(level, "barrier") < rational(contract["spot"], "spot") else "up"
        doubt = "says neither up nor down, so it is taken to be on the side of the spot where it lies, not yet hit"
    if direction == "double":
        raise refusal("barrier", level, "is one level, and a double barrier needs the columns lower and upper")
    (side,) = _SIDES[direction]
    if rational(contract.setdefault(side, level), side) != rational(level, "barrier"):
        raise refusal("barrier", level, f"must agree with {side}, which is {contract[side]}")
    del contract["barrier"]
    return doubt


def count_dates(contract: Contract, statements: Sequence[Statement]) -> tuple[Statement, str] | None:
    """Give a contract the dates that "monthly" and the like stand for. Return what was assumed, if anything."""
    field, expiry = product_of(contract).field("dates"), contract.get("expiry")
    if field is None or "dates" in contract or expiry is None or is_list(expiry):
        return None
    if any(statement.term.value in field.denies for statement in statements):  # as "American" is
        return None
    for statement in statements:
        if statement.term.value in FREQUENCIES and statement.column.of_dates:
            found = frequencies.dates_in(statement.term.value, non_negative(expiry, "expiry"))
            if found is None:
                rule = "must fit a whole number of times into the expiry: give the number of dates in a column 'dates'"
                raise refusal(statement.column.header, statement.cell, rule)
            contract["dates"], assumed = found
            return (statement, assumed) if assumed else None
    return None


def holds(term: Term, contract: Contract) -> bool:
    """Whether a term is true of the contract as it will be priced."""
    product = product_of(contract)
    if term.name == "not":
        return not any(holds(Term(name, term.value), contract) for name in ("trait", "knock", "pays", "average"))
    if term.name == "direction":
        return _sides(contract) == _SIDES[term.value]
    kind = str(_word(product, contract, "kind"))
    if term.name == "kind":
        return term.value in (kind, kind.removeprefix("digital_"))
    if term.name != "trait":
        return _word(product, contract, term.name) == term.value
    if term.value == "digital" and kind.startswith("digital_"):
        return True
    if term.value == "one touch" and contract.get("pays") == "no_touch":
        return False
    if term.value in FREQUENCIES:
        return _has_frequency(contract, term.value)
    return term.value in traits_of(product, contract)


def _has_frequency(contract: Contract, word: str) -> bool:
    dates, expiry = contract.get("dates"), contract.get("expiry")
    if not isinstance(dates, int) or expiry is None or is_list(expiry):
        return False
    return frequencies.allows(word, non_negative(expiry, "expiry"), dates)


def _word(product: Product, contract: Contract, name: str) -> object:
    field = product.field(name)
    return contract.get(name, field.default if field else product.fixed.get(name))


def _sides(contract: Contract) -> set[str]:
    level, spot = contract.get("barrier"), contract.get("spot")
    if level is None or spot is None or is_list(level) or is_list(spot):
        return contract.keys() & _SIDES["double"]
    return _SIDES["down" if rational(level, "barrier") < rational(spot, "spot") else "up"]


def contradiction(term: Term, contract: Contract) -> str:
    """Why a term that does not hold cannot be heeded, to follow the cell that states it."""
    product = product_of(contract)
    if term.name == "direction":
        needed = " and ".join(sorted(_SIDES[term.value]))
        return f"needs the {needed} barrier and no other"
    description = _DESCRIPTIONS.get(term.value, repr(term.value))
    if term.name == "not":
        return f"rules out {description}, which this contract has"
    if term.name == "trait":
        return f"states {description}, {_obstacle(term.value, product, contract)}"
    value = _word(product, contract, term.name)
    if value is None:
        return f"states {term.name} {term.value!r}, which the product {product.name!r} does not have"
    return f"states {term.name} {term.value!r}, but the contract has {value!r}"


def _obstacle(trait: str, product: Product, contract: Contract) -> str:
    """Why a contract lacks a trait: for a field that is missing, for one that is given, or for its product."""
    if trait in FREQUENCIES and "dates" in contract and product.field("dates"):
        return f"which {shown(contract['dates'])} dates until the expiry are not"
    for field in product.fields:
        if field.name in contract and trait in field.denies:
            return f"which a contract with {field.name} does not have"
        if field.name not in contract and ("discrete" if trait in FREQUENCIES else trait) in field.states:
            return f"which needs a value in a column {field.name!r}"
    return f"which hxprec does not price for the product {product.name!r}"

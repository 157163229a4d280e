"""Finding a contract's product in the catalogue, and calling it."""

from __future__ import annotations

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from hxprec._catalogue.entry import Field, Product, Sort
from hxprec._catalogue.fields import MODEL_FIELDS
from hxprec._catalogue.products import EUROPEAN, PRODUCTS
from hxprec._errors import InputError
from hxprec._model.laws import AnyModel
from hxprec._numbers import exact as read
from hxprec._numbers.types import Real


def all_fields() -> dict[str, Field]:
    """Every field that a contract may have, by name. A word has the choices of all the products that take it."""
    names = tuple(product.name for product in PRODUCTS)
    spellings = {"vanilla": EUROPEAN.name}
    fields = {"product": Field("product", Sort.WORD, "the product", choices=names, spellings=spellings)}
    for field in (*(field for product in PRODUCTS for field in product.fields), *MODEL_FIELDS):
        known = fields.setdefault(field.name, field)
        choices = tuple(dict.fromkeys(known.choices + field.choices))
        fields[field.name] = replace(known, choices=choices, spellings={**field.spellings, **known.spellings})
    return fields


def product_of(contract: Mapping[str, object], traits: Collection[str] = ()) -> Product:
    """The product that a contract names, or else the first that its fields or its stated traits imply."""
    if "product" in contract:
        by_name = {product.name: product for product in PRODUCTS}
        return by_name[read.one_of(contract["product"], "product", list(by_name))]
    for product in PRODUCTS:
        is_named = any(name in traits for name in product.named_by)
        if is_named and all(contract.get(name, value) == value for name, value in product.fixed.items()):
            return product
        if any(name in contract for name in product.implied_by):
            return product
    return EUROPEAN


def traits_of(product: Product, contract: Mapping[str, object]) -> set[str]:
    given = [field for field in product.fields if field.name in contract]
    traits = {*product.named_by, *product.traits}
    for field in product.fields:
        if field not in given:
            traits -= set(field.states)  # "bermudan" may name a product, and still be true only with its dates
    traits.update(trait for field in given for trait in field.states)
    return traits.difference(trait for field in given for trait in field.denies)


@dataclass(frozen=True)
class Call:
    """A product, with the model and all the keywords that its functions take for one contract."""

    product: Product
    model: AnyModel
    keywords: dict[str, Any]

    @classmethod
    def of(cls, model: AnyModel, contract: Mapping[str, Any], digits: int | None) -> Call:
        """Check a contract's fields against its product's. Without ``digits``, the product's own default holds."""
        given = {name: value for name, value in contract.items() if value is not None}
        product = product_of(given)
        given.pop("product", None)
        changes = {field.name: given.pop(field.name) for field in MODEL_FIELDS if field.name in given}
        for name, value in given.items():
            is_implicit = isinstance(value, str) and product.fixed.get(name) == value
            if product.field(name) is None and not is_implicit:
                takes = ", ".join(field.name for field in product.fields if field.is_term)
                raise read.refusal(name, value, f"does not apply to the product {product.name!r} (it takes {takes})")
        for field in product.fields:
            if field.required and field.name not in given:
                raise InputError(f"{field.name} is missing, and the product {product.name!r} needs it", field.name)
        keywords = {field.name: given.get(field.name, field.default) for field in product.fields}
        keywords["digits"] = product.digits if digits is None and not product.may_fall_short else digits
        return cls(product, model.replace(**changes) if changes else model, keywords)

    @property
    def digits(self) -> int:
        """The most that its results have."""
        return self.keywords["digits"] or self.product.digits

    def results(self) -> list[Any]:
        """One entry for each of the product's result columns: a number, or lists of them where the call had lists."""
        value = self.product.function(self.model, **self.keywords)
        return [_attribute(value, name) for name in self.product.results]

    def greeks(self) -> Callable[[str], Real] | None:
        """What gives each Greek by its name; None for a product that has none."""
        if self.product.greeks is not None:
            return partial(getattr, self.product.greeks(self.model, **self.keywords))
        if self.product.field("quantity") is None:
            return None
        return lambda name: replace(self, keywords={**self.keywords, "quantity": name}).results()[0]


def _attribute(value: Any, name: str) -> Any:
    if isinstance(value, list):
        return [_attribute(entry, name) for entry in value]
    return value if hasattr(value, "_mpf_") else getattr(value, name)

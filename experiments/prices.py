"""``make run``: the paper's in-the-money calls to 50 digits, by its series and by the Fourier integral."""

from __future__ import annotations

import mpmath

import hxprec as hx
from experiments.printed import EXPIRIES, PRICE_TABLES

DIGITS = 50


def main() -> None:
    table = PRICE_TABLES["in_the_money"]
    model = hx.preset(table.preset)
    columns = [
        hx.price(model, "call", spot=table.spot, strike=table.strike, expiry=EXPIRIES, method=method, digits=DIGITS)
        for method in ("series", "fourier")
    ]
    print(f"Calls on parameter set 1, spot {table.spot}, strike {table.strike}, to {DIGITS} digits")
    print(f"{'expiry':8}{'paper':10}{'series':{DIGITS + 3}}fourier")
    for expiry, printed, *prices in zip(EXPIRIES, table.fourier.split(), *columns, strict=True):
        print(f"{expiry:8}{printed:10}" + "  ".join(mpmath.nstr(p, DIGITS, strip_zeros=False) for p in prices))


if __name__ == "__main__":
    main()

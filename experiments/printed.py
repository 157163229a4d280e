"""The contracts and values printed in the four tables of Hackmann's paper."""

from __future__ import annotations

from dataclasses import dataclass

EXPIRIES = ("0.01", "0.1", "0.2", "0.5", "0.9")
PRICE_TOLERANCE = 1e-5  # one unit in the fifth decimal
BARRIER_TOLERANCE = 2e-5  # the printed values carry that much error from their own grid

Truncation = tuple[int, ...]


@dataclass(frozen=True)
class PriceTable:
    preset: str
    spot: int
    strike: int
    rows: dict[Truncation, str]  # the paper's truncation vector, and its five prices
    fourier: str


def counts(truncation: Truncation) -> list[int]:
    """The terms that a truncation vector keeps: one more than it says for every root but the far one."""
    return [m + 1 for m in truncation[:-1]] + [truncation[-1]]


def _short(n: int) -> Truncation:
    return (n,) * 5 + (n + 2, n + 2, n + 6)


PRICE_TABLES = {
    "in_the_money": PriceTable(
        "set1",
        95,
        90,
        {
            _short(2): "5.09974 5.94683 6.78061 7.23382 -24.48527",
            _short(4): "5.09975 5.94753 6.79477 6.67534 -158.31075",
            _short(6): "5.09975 5.94755 6.79746 7.95322 -265.66525",
            _short(8): "5.09975 5.94755 6.79760 9.19484 155.77080",
            _short(10): "5.09975 5.94755 6.79759 9.49692 1457.00312",
            (15, 15, 15, 15, 15, 30, 30, 60): "5.09975 5.94755 6.79759 8.95421 -12.68581",
            (15, 15, 20, 20, 20, 40, 40, 100): "5.09975 5.94755 6.79759 8.95421 11.32685",
            (15, 15, 25, 25, 35, 50, 50, 110): "5.09975 5.94755 6.79759 8.95421 11.29891",
        },
        "5.09975 5.94755 6.79759 8.95421 11.29892",
    ),
    "at_the_money": PriceTable(
        "set2",
        300,
        300,
        {
            _short(2): "0.61954 5.25306 9.07478 -515.10360 -72839.82457",
            _short(4): "0.61954 5.25119 9.20011 -637.32154 -296414.11217",
            _short(6): "0.61954 5.25121 9.23466 -544.43333 -844397.61170",
            _short(8): "0.61954 5.25121 9.23939 -339.58140 -1776370.99729",
            _short(10): "0.61954 5.25121 9.23987 -157.10396 -2871257.37102",
            (15, 15, 15, 15, 15, 30, 30, 60): "0.61954 5.251214 9.23991 18.14807 26.98182",
            (15, 15, 20, 20, 20, 40, 40, 100): "0.61954 5.25121 9.23991 18.14807 26.98185",
        },
        "0.61954 5.25121 9.23991 18.14807 26.98185",
    ),
    "out_of_the_money": PriceTable(
        "set2",
        10,
        11,
        {
            _short(2): "0.00128 0.01532 0.03684 0.14880 0.44918",
            _short(4): "0.00128 0.01532 0.03678 0.14508 0.38900",
            _short(6): "0.00128 0.01532 0.03678 0.14486 0.38104",
            _short(8): "0.001282 0.01532 0.03678 0.14489 0.38465",
            _short(10): "0.00128 0.01532 0.03678 0.14488 0.38463",
            (15, 15, 15, 15, 15, 20, 20, 30): "0.00128 0.01532 0.03678 0.14488 0.38460",
            (15, 15, 15, 15, 15, 30, 30, 60): "0.00128 0.01532 0.03678 0.14488 0.38460",
        },
        "0.00128 0.01532 0.03678 0.14488 0.38460",
    ),
}

# Steps, integration limit and D(0.25), which the paper prints alike for both of its methods.
BARRIER_TABLE = ((10**5, 10**3, "0.896525"), (10**6, 10**4, "0.896764"), (10**7, 10**5, "0.896865"))

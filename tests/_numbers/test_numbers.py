from decimal import Decimal
from fractions import Fraction

import gmpy2
import mpmath
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import assert_digits, mp, real

import hxprec as hx
from hxprec._numbers.convert import bound_text, exact_text, number_text, to_mpmath
from hxprec._numbers.exact import rational, real_or_complex
from hxprec._numbers.level import Level
from hxprec._numbers.precision import compared, refine, working


@pytest.mark.parametrize(
    ("given_value", "expected"),
    [
        ("0.042", Fraction(21, 500)),
        (" 1/365 ", Fraction(1, 365)),
        ("3%", Fraction(3, 100)),
        ("-.5e+1", -5),
        ("0.5/12", Fraction(1, 24)),
        (0.1, Fraction(1, 10)),
        (1e-320, Fraction(1, 10**320)),
        (Decimal("1.25E2"), 125),
        (gmpy2.mpq(2, 7), Fraction(2, 7)),
        (gmpy2.mpfr("0.375"), Fraction(3, 8)),
        (mpmath.mpf("-0.375"), Fraction(-3, 8)),
        (np.float32(0.1), Fraction(1, 10)),
        (np.float64(0.1), Fraction(1, 10)),
        (np.int64(7), 7),
        (np.array(0.3), Fraction(3, 10)),
    ],
)
def test_inputs_are_read_exactly(given_value, expected):
    assert rational(given_value, "x") == expected


def test_a_literal_longer_than_python_converts_is_read():
    assert rational("0." + "3" * 6000, "x") == gmpy2.mpq(10**6000 // 3, 10**6000)


@pytest.mark.parametrize(
    "bad",
    [
        "",
        "abc",
        "1,5",
        "1/0",
        "1e",
        "--1",
        "nan",
        float("nan"),
        float("inf"),
        mpmath.inf,
        mpmath.nan,
        True,
        None,
        1j,
        [1],
    ],
    ids=repr,
)
def test_what_is_no_number_is_refused_by_name(bad):
    with pytest.raises(hx.InputError, match=r"^spot must .*, got"):
        rational(bad, "spot")


@pytest.mark.parametrize(
    "make",
    [
        lambda: "1e999999999",
        lambda: "1e-999999999",
        lambda: Decimal("1e999999999"),
        lambda: mpmath.mpf(2) ** 10**12,
        lambda: "1" * 10**7,
        lambda: 1 << 10**7,
    ],
)
def test_absurd_sizes_are_refused_without_being_expanded(make):
    with pytest.raises(hx.InputError, match=r"spot must .*\d"):
        rational(make(), "spot")


@pytest.mark.parametrize(
    ("text", "parts"),
    [("0.5+80j", ("1/2", 80)), ("-1e-2-1e+1i", ("-1/100", -10)), ("j", (0, 1)), ("(1/3 - j)", ("1/3", -1))],
)
def test_complex_text(text, parts):
    assert real_or_complex(text, "q") == tuple(map(gmpy2.mpq, parts))


@given(st.fractions())
def test_exact_text_reads_back(value):
    assert Fraction(exact_text(value)) == value


@given(st.fractions(), st.integers(-400, 400), st.integers(1, 40))
def test_printed_bounds_stay_bounds(value, power, digits):
    number = to_mpmath(gmpy2.mpq(value) * gmpy2.mpq(3) ** power, 50)
    exact = rational(number, "x")
    low, high = (rational(bound_text(number, digits, upward), "x") for upward in (False, True))
    assert low <= exact <= high
    assert high - low <= abs(exact) * 2 / 10 ** (digits - 1)


def test_text_has_exactly_the_digits_asked():
    assert [number_text(to_mpmath(gmpy2.mpq(x), 9), 4) for x in ("1/2", "1234", "2/3000000", "0")] == [
        "0.5000",
        "1234",
        "6.667e-7",
        "0",
    ]


def test_a_level_keeps_its_digits_when_its_parts_cancel():
    offset = gmpy2.mpq(int(mp.log(2) * 10**80), 10**80)
    with working(100):
        value = Level(gmpy2.mpq(2), -offset).value()
    assert_digits(to_mpmath(value, 30), mp.log(2) - real(Fraction(int(offset.numerator), int(offset.denominator))), 28)


def test_the_loop_overcomes_cancellation():
    def run(bits):
        term, total = gmpy2.mpfr(1), gmpy2.mpfr(0)
        for n in range(1, 2000):
            total, term = total + term, term * -300 / n
        return [total]

    assert_digits(to_mpmath(refine(compared(run), 40, "x")[0], 40), mp.exp(-300), 40)


def test_the_loop_gives_up_on_noise_with_an_arithmetic_error():
    with pytest.raises(ArithmeticError, match="no digit can be vouched for"):
        refine(compared(lambda bits: [gmpy2.exp2(gmpy2.mpfr(-bits))]), 10, "x")

"""Phase-type jumps against the matrix formula for their transform."""

import random
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import assert_digits, hundredths, mp, real

import hxprec as hx

POINTS = (Fraction(-1, 2), Fraction(-7), Fraction(-400), Fraction(-(10**12)))


def matrix_formula(initial, generator, z):
    """initial (-generator - z)^-1 exits, by elimination in fractions."""
    rows = [[-Fraction(x) for x in row] for row in generator]
    rows = [[x - z * (i == j) for j, x in enumerate(row)] + [sum(row)] for i, row in enumerate(rows)]
    for i in range(len(rows)):
        pivot = [x / rows[i][i] for x in rows[i]]
        rows = [pivot if k == i else [x - row[i] * p for x, p in zip(row, pivot)] for k, row in enumerate(rows)]  # noqa: B905
    return sum(Fraction(p) * row[-1] for p, row in zip(initial, rows, strict=True))


def check(initial, generator, digits=None):
    phases = hx.phase_type(3, initial, generator, digits=digits or 30)
    model = hx.Model(up=phases, drift=0)
    assert model.up == phases
    for z in POINTS:  # the total intensity has to be exact for the last of them to come out
        value, expected = model.psi(z) / 3 + sum(map(Fraction, initial)), matrix_formula(initial, generator, z)
        if digits is None:
            assert value == expected
        else:
            assert_digits(value, expected, digits)
    return phases


@st.composite
def chains(draw, shape):
    count = draw(st.integers(1 if shape == "triangular" else 3, 6))
    rows = []
    for i in range(count):
        row = [0] * count
        if shape == "cyclic":
            row[(i + 1) % count] = draw(st.integers(5, 12))
        else:
            for j in range(i + 1 if shape == "triangular" else 0, count):
                row[j] = draw(st.sampled_from([0, 0, 1, 2])) if j != i else 0
        if shape == "triangular":
            row[i] = -draw(st.sampled_from([10, 10, 12, Fraction(100, 3)]))
        else:
            row[i] = -sum(row) - (draw(hundredths(0.5, 9)) if shape == "dense" or i == count - 1 else 0)
        rows.append(row)
    weights = [1] + [draw(st.sampled_from([0, 0, 0, 1, 3])) for _ in range(count - 1)]
    total, order = sum(weights) + draw(st.integers(0, 1)), draw(st.permutations(range(count)))
    return [Fraction(weights[i], total) for i in order], [[rows[i][j] for j in order] for i in order]


@given(chains("triangular"))
def test_a_triangular_generator_in_any_order_is_exact(chain):
    check(*chain)


@pytest.mark.parametrize("shape", ["cyclic", "dense"])
@settings(max_examples=8)
@given(data=st.data(), digits=st.sampled_from([1, 8, 30]))
def test_any_other_has_its_digits_and_is_accepted(shape, data, digits):
    check(*data.draw(chains(shape)), digits)


def erlang(order, rate):
    return [[rate * ((j == i + 1) - (j == i)) for j in range(order)] for i in range(order)]


def test_known_laws():
    assert hx.phase_type(2, [1] + [0] * 39, erlang(40, 7)) == ((2, 7, 40),)
    assert hx.phase_type(2, [0.25, 0.5], np.diag([-5.0, -9.0])) == ((Fraction(1, 2), 5), (1, 9))
    assert hx.phase_type(1, [1, 0], [[-9, 9], [0, -27]]) == ((Fraction(3, 2), 9), (Fraction(-1, 2), 27))
    assert hx.phase_type(1, [1, 0], [[-5, "14/3"], [1, "-4/3"]]) == ((1, Fraction(1, 3)),)  # one exit rate in both
    assert hx.phase_type(0, [1], [[-5]]) == hx.phase_type(1, [0], [[-5]]) == ()


def test_a_cycle_has_the_cube_roots_as_decays():
    generator = erlang(3, 10)
    generator[2][0] = 5  # the transform is 1 / (2 u^3 - 1), for u = 1 - z / 10
    phases = check([1, 0, 0], generator, 60)
    for (intensity, decay), turn in zip(phases, (0, -1, 1), strict=True):
        u = mp.cbrt(mp.mpf(1) / 2) * mp.expjpi(mp.mpf(2 * turn) / 3)
        assert_digits(mp.mpc(real(decay.real), real(decay.imag)), 10 * (1 - u), 60)
        assert_digits(mp.mpc(real(intensity.real), real(intensity.imag)), 3 / (6 * u**2 * (1 - u)), 60)


def test_a_repeated_cycle_gives_complex_erlang_phases():
    generator = erlang(6, 10)
    generator[2][0] = generator[2][3] = generator[5][3] = 5
    assert sorted(len(phase) for phase in check([1, 0, 0, 0, 0, 0], generator, 20)) == [2, 2, 2, 3, 3, 3]


@pytest.mark.parametrize("feedback", ["1e-30", "1e-45"])
def test_decays_that_nearly_meet(feedback):
    generator = erlang(3, 10)
    generator[2][0] = feedback
    assert len(check([1, 0, 0], generator, 5)) == 3


def test_rates_of_very_different_sizes():
    check([1, 0, 0], [["-1e-6", "1e-6", 0], [0, -3, 3], ["1e8", 0, "-3e8"]], 15)


def test_the_model_prices_as_a_simulated_chain_does():
    generator, draw = [[-30, 30, 0], [0, -40, 40], [25, 0, -50]], random.Random(1)
    model = hx.Model(down=hx.phase_type(2, [1, 0, 0], generator, digits=10), drift=0)

    def log_return():
        total, time = 0, draw.expovariate(2)
        while time < 1:
            total += draw.expovariate(30) + draw.expovariate(40) + draw.expovariate(50)
            time += draw.expovariate(2) if draw.random() < 0.5 else 0
        return -total

    share = sum(log_return() <= -0.3 for _ in range(40_000)) / 40_000
    assert float(hx.cdf(model, "-0.3", time=1, digits=6)) == pytest.approx(share, abs=0.01)  # four standard errors


@pytest.mark.parametrize(
    ("arguments", "name", "message"),
    [
        ((-1, [1], [[-5]]), "intensity", "must not be negative"),
        ((1, 1, [[-5]]), "initial", "a number for each state"),
        ((1, [], []), "initial", "from 1 to 500 states"),
        ((1, [2, -1], erlang(2, 5)), "initial", "none of them negative"),
        ((1, [0.6, 0.6], erlang(2, 5)), "initial", "at most 1, and exceeds that by 0.2$"),
        ((1, [0.7, 0.1 + 0.2], erlang(2, 5)), "initial", "computed floats"),
        ((1, [1, 0], [[-5]]), "generator", "list of 2 rows"),
        ((1, [1], [-5]), "generator", "list of rows"),
        ((1, [1, 0], [[-5, 5], [-5]]), "generator", "square"),
        ((1, [1, 0], [[-5, -1], [0, -5]]), "generator", r"generator\[0\]\[1\] is -1"),
        ((1, [1, 0], [[-5, 5], [0, 5]]), "generator", r"generator\[1\] exceeds that by 5"),
        ((1, [1, 0], [[-5, 5], [0, 0]]), "generator", "absorbing state"),
        ((1, [1, 0, 0], [[-5, 1, 0], [0, -2, 2], [0, 3, -3]]), "generator", "from state 1"),
        ((1, [1], [["-5+1j"]]), "generator", "finite number"),
    ],
)
def test_what_is_no_phase_type_law_is_refused(arguments, name, message):
    with pytest.raises(hx.InputError, match=message) as caught:
        hx.phase_type(*arguments)
    assert caught.value.argument == name

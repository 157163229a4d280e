"""The driver, on made-up methods whose passes are known."""

import math
import pickle

import pytest
from gmpy2 import mpfr, mpq
from hypothesis import given
from hypothesis import strategies as st

import hxprec as hx
from hxprec._numbers.broadcast import Grid
from hxprec._numbers.precision import Estimate
from hxprec._numerics.driver import drive, recording
from hxprec._numerics.method import Method, Offer, Pass, Unsolved, digits_of, next_aim
from hxprec._numerics.request import Request


def made_up(name, steps, **digits):
    """A step is a cost, a value and an error; or an exception."""

    def passes(_):
        for size, step in enumerate(steps):
            if isinstance(step, Exception):
                raise step
            yield Offer(step[0])
            yield Pass(size, Estimate(mpfr(step[1]), mpfr(step[2])))

    return Method(name, passes, f"{name} has no more", **digits)


def converging(name, first_cost, gain, count=30, **digits):
    return made_up(name, [(first_cost * 2**n, 1, 10.0 ** (-gain * (n + 1))) for n in range(count)], **digits)


def run(methods, digits):
    with recording(records := []):
        outcome = drive(methods, digits)
    return outcome, [record.method for record in records]


def test_it_stops_at_the_first_pass_with_the_digits_and_their_margin():
    steps = [(0, 1, 3e-4), (0, 1, 2e-4), (0, 1, 1e-9)]
    outcome, ran = run([made_up("first", steps), converging("second", 0.01, 1)], 3)
    assert (float(outcome.estimate.error), ran) == (2e-4, ["first"] * 2)


@pytest.mark.parametrize("failure", [Unsolved(), OverflowError(), hx.PrecisionError("no contour")])
def test_a_method_that_fails_leaves_its_best_and_the_next_one_is_tried(failure):
    failing = made_up("first", [(0, 1, 1e-3), failure])
    assert run([failing, converging("second", 0.01, 2)], 5)[1] == ["first"] + ["second"] * 3
    assert math.floor(digits_of(run([failing], 5)[0].estimate)) == 2


def test_bad_input_is_not_a_failure_of_a_method():
    with pytest.raises(hx.KinkError):
        run([made_up("first", [hx.KinkError("a kink")]), converging("second", 0.01, 2)], 5)


def test_a_costly_method_waits_for_a_cheap_one_and_goes_on_if_that_falls_short():
    costly = made_up("costly", [(10, 1, 1e-20)])
    assert run([costly, converging("cheap", 0.01, 2)], 5)[1] == ["cheap"] * 3
    assert run([costly, converging("cheap", 0.01, 2, count=2)], 5)[1] == ["cheap", "cheap", "costly"]


def test_slow_progress_ends_after_the_trial_and_quick_progress_is_paid_for():
    slow, quick = (converging("only", 0.01, gain, usual_digits=1) for gain in (0.3, 1))
    outcome, ran = run([slow], 9)
    assert len(ran) == 6 and "would take too long" in outcome.reason  # 0.63 in all, and the next costs 0.64
    assert digits_of(run([quick], 9)[0].estimate) >= 9


def test_no_pass_is_run_that_exceeds_the_allowance():
    assert run([made_up("only", [(23, 1, 1e-20)])], 5)[1] == []
    assert len(run([made_up("only", [(20, 1, math.inf)] * 5)], 5)[1]) == 2


def test_a_method_that_could_not_do_better_is_not_started():
    floats = converging("floats", 0.001, 4, usual_digits=10, most_digits=11)
    assert set(run([floats, converging("rough", 0.001, 1, usual_digits=6, most_digits=11)], 30)[1]) == {"floats"}


def test_a_later_pass_refutes_an_error_that_was_too_small():
    outcome, _ = run([made_up("only", [(0, 1, 1e-6), (0, 1.001, 1e-2)])], 8)
    assert (outcome.estimate.value, outcome.estimate.error) == (1, pytest.approx(1e-3))


@given(st.integers(1, 100), st.floats(0, 50), st.floats(0.5, 4))
def test_lesser_aims_add_a_fifth_at_most(digits, had, power):
    aims = [min(had, digits - 1)]
    while aims[-1] < digits:
        aims.append(next_aim(aims[-1], digits, lambda aim: aim**power, slight=0))
        assert aims[-1] > aims[-2]
    assert sum(aim**power for aim in aims[1:]) <= 6 / 5 * digits**power


def answers(steps, digits, count=1):
    request = Request.of(digits, 8, "auto", ["auto"])
    grid = Grid((count,), [(n,) for n in range(count)])
    return request.map(grid, lambda _: request.answer("the price", lambda: [made_up("only", steps)], mpq(100)))


def test_without_digits_the_best_comes_with_one_warning():
    with pytest.warns(hx.DigitsWarning, match="3 results.* has 4 digits, not the usual 8: only has no more") as caught:
        values = answers([(0, math.pi, 2e-5)], None, count=3)
    assert [str(value) for value in values] == ["3.142"] * 3 and len(caught) == 1
    assert caught[0].filename == __file__


def test_with_digits_a_refusal_holds_what_was_had():
    with pytest.raises(hx.PrecisionError, match="only has no more; 4 can be reached") as refusal:
        answers([(0, math.pi, 2e-5)], 8)
    error = pickle.loads(pickle.dumps(refusal.value))
    assert (error.reached, str(error.best), error.best.digits) == (4, "3.142", 4)


def test_zero_to_within_its_error_is_an_answer_but_a_large_error_is_not():
    with pytest.warns(hx.DigitsWarning, match="0 to within 1e-11"):
        (value,) = answers([(0, 1e-12, 2e-12)], None)
    assert (value, value.digits) == (0, 0)
    for steps, digits in (([(0, 1e-12, 2e-12)], 8), ([(0, 1, 2)], None)):
        with pytest.raises(hx.PrecisionError, match="no digit") as refusal:
            answers(steps, digits)
        assert (refusal.value.reached, refusal.value.best) == (0, None)

"""``sweep`` on a DataFrame."""

import datetime
from concurrent.futures import ThreadPoolExecutor
from decimal import Decimal
from fractions import Fraction

import mpmath
import numpy as np
import pytest
from support import MODELS, assert_digits

import hxprec as hx

pd = pytest.importorskip("pandas")
KOU = MODELS["kou"]
CALL = {"kind": "call", "spot": 100, "strike": 98, "expiry": 0.5}
PRICE = "9.1473173039369263556"


def sweep(frame, **keywords):
    return hx.sweep(KOU, frame, digits=20, **keywords)


@pytest.mark.parametrize("empty", [np.nan, None, pd.NA, pd.NaT, ""])
def test_empty_cells_are_left_out_and_extra_columns_are_passed_over(empty):
    rows = [{**CALL, "lower": empty, "desk": "a", 7: 1.5}, {**CALL, "strike": 102, "expiry": 1, "lower": 85, 7: [1]}]
    for frame in (pd.DataFrame(rows, index=[9, 9]), pd.DataFrame(rows).convert_dtypes()):
        with ThreadPoolExecutor(2) as pool:
            plain, barrier = sweep(frame, executor=pool)
        assert isinstance(plain, mpmath.mpf)
        assert_digits(plain, PRICE, 20)
        assert_digits(barrier, "11.004097296362120477", 20)
    assert sweep(pd.DataFrame(columns=list(CALL))) == []


@pytest.mark.parametrize(
    "column",
    [
        {"expiry": pd.to_timedelta(["182 days 12:00:00"])},
        {"expiry": np.array([4380], "timedelta64[h]")},
        {"expiry": ["6M"]},
        {"expiry": [Fraction(1, 2)]},
        {"expiry": [Decimal("0.5")]},
        {"expiry": [mpmath.mpf("0.5")]},
        {"Expiry (days)": [182.5]},
        {"expiry": [0.5], "rate": np.array([0.05], np.float32)},
        {"expiry": [0.5], "rate": pd.array([0.05], "Float32")},
    ],
)
def test_cells_of_every_type_keep_their_value(column):
    frame = pd.DataFrame({"Type": ["Call"], "spot": [100], "strike": [98.0], **column})
    assert_digits(sweep(frame.set_index("strike"))[0], PRICE, 20)


def test_dates_count_from_the_date_that_is_given():
    frame = pd.DataFrame([{**CALL, "expiry": pd.Timestamp("2027-03-02")}])
    with pytest.raises(hx.InputError, match=r"contracts\[0\]: expiry is a date.*date="):
        sweep(frame)
    for date in ("2026-12-19", datetime.date(2026, 12, 19), pd.Timestamp("2026-12-19"), np.datetime64("2026-12-19")):
        assert sweep(frame, date=date) == sweep([{**CALL, "expiry": "0.2"}])


def test_no_column_that_states_a_term_is_passed_over():
    frame = pd.DataFrame([{**CALL, "style": "European"}, {**CALL, "style": "Bermudan"}, {**CALL, "floor 1": 80}])
    good, bermudan, unknown = sweep(frame, errors="return")
    assert_digits(good, PRICE, 20)
    assert "Bermudan exercise" in str(bermudan) and "ignore=['floor 1']" in str(unknown)
    settled = sweep(frame, columns={"floor 1": "lower"}, ignore=["style"])
    assert settled == sweep([CALL, CALL, {**CALL, "lower": 80}])
    with pytest.warns(hx.InputWarning, match="'vol' is copied but not used"):
        assert sweep(pd.DataFrame([{**CALL, "vol": 0.3}])) == [good]
    for wrong in ({"strike": True}, {"strike": np.inf}, {"strike": pd.Timedelta("1D")}):
        assert isinstance(sweep(pd.DataFrame([{**CALL, **wrong}]), errors="return")[0], hx.InputError)


def test_a_list_within_a_contract_gives_a_list_in_its_place():
    contracts = [{**CALL, "expiry": [0.5, 1]}, CALL]
    for given in (contracts, pd.DataFrame(contracts)):
        (first, second), single = sweep(given)
        assert_digits(first, PRICE, 20)
        assert mpmath.nstr(second, 20) == "13.573741642662055514"
        assert_digits(single, PRICE, 20)


@pytest.mark.parametrize(
    ("words", "keywords"),
    [
        ({"style": "American", "kind": "put"}, {"product": "american", "kind": "put"}),
        ({"kind": "Put", "sigma": "0.3", "method": "fourier"}, {"kind": "put", "sigma": "0.3"}),
        ({"barrier": 85, "barrier_type": "down-and-in", "upper": None}, {"lower": 85, "knock": "in"}),
        ({"rfr": Fraction(1, 30), "strike": [90, 100]}, {"rate": "1/30", "strike": [90, 100]}),
    ],
)
def test_a_mapping_may_state_its_terms_as_a_row_does(words, keywords):
    worded, plain = hx.sweep(KOU, [{**CALL, **words}, {**CALL, **keywords}], digits=5)
    assert np.array(worded, float) == pytest.approx(np.array(plain, float), rel=1e-5)


def test_a_mappings_expiry_may_be_a_date():
    assert sweep([{**CALL, "expiry": datetime.date(2027, 3, 2)}], date="2026-12-19") == sweep([{**CALL, "expiry": 0.2}])


@pytest.mark.parametrize(
    ("extra", "message"),
    [
        ({"style": "American", "lower": 80}, "style='American' states American exercise"),
        ({"style": "Texan"}, "style does not apply"),
        ({"style": "European", "desk": "a"}, "desk does not apply"),
    ],
)
def test_no_key_of_a_mapping_goes_unheeded(extra, message):
    assert message in str(sweep([{**CALL, **extra}], errors="return")[0])

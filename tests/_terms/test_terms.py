"""A column that states a term of the contract is used, or else its row is an error."""

import csv
import datetime
import io
from fractions import Fraction
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import MODELS

import hxprec as hx
from hxprec._catalogue.fields import EXPIRY
from hxprec._numbers.convert import number_text
from hxprec._terms.cells import Source, Style, read_cell

KOU = MODELS["kou"]
CALL = {"kind": "call", "spot": 100, "strike": 100, "expiry": 1}
HEADER, ROW = "kind,spot,strike,expiry", "call,100,100,1"


def batch(run, content, flags=""):
    Path("in.csv").write_text(content, encoding="utf-8")
    status, out, err = run(f"batch in.csv --preset kou --digits 8 {flags}")
    return status, list(csv.DictReader(io.StringIO(out))), err


def assert_priced_as(row, contract):
    assert row["error"] == ""
    assert row["price"] == number_text(hx.sweep(KOU, [contract], digits=8)[0], 8)


DOWN_IN = {"lower": 80, "knock": "in"}
AMERICAN = {"product": "american"}
GEOMETRIC = {"average": "geometric"}


@pytest.mark.parametrize(
    ("header", "cells", "terms"),
    [
        ("lower,In/Out", "80,In", DOWN_IN),
        ("lower,I/O", "80,I", DOWN_IN),
        ("lower,KnockType", "80,KI", DOWN_IN),
        ("lower,flag", "80,knock-in", DOWN_IN),
        ("lower,", "80,In", DOWN_IN),
        ("lower,is_knock_in", "80,TRUE", DOWN_IN),
        ("lower,Knock In?", "80,no", {"lower": 80}),
        ("barrier,barrier type", "80,down-and-in", DOWN_IN),
        ("Barrier Level,type", "80,DownAndIn", DOWN_IN),
        ("H,Up/Down,In/Out", "120,Up,Out", {"upper": 120}),
        ("barrier,knock", "80,in", DOWN_IN),
        ("barrier,barrier type", "120,down & in", {"lower": 120, "knock": "in"}),  # already hit
        ("BARRIERLEVEL,BARRIERTYPE", "80,DI", DOWN_IN),
        ("lowerbarrier,x1", "80,I", DOWN_IN),
        ("KI level", "80", DOWN_IN),
        ("Lower (% of spot),Barrier Style", "80,American", {"lower": 80}),
        ("lower,upper,structure", "80,130,Double Knock-Out", {"lower": 80, "upper": 130}),
        ("payoff", "Cash-or-nothing", {"kind": "digital_call"}),
        ("style", "American", AMERICAN),
        ("Exercise", "A", AMERICAN),
        ("A/E", "A", AMERICAN),
        ("ex_type", "A", AMERICAN),
        ("product", "american", AMERICAN),
        ("american", "1", AMERICAN),
        ("early exercise", "yes", AMERICAN),
        ("style,exercise dates", "Bermudan,4", {**AMERICAN, "dates": 4}),
        ("Exercise Dates", "2", {**AMERICAN, "dates": 2}),
        ("lower,fixings", "80,2", {"lower": 80, "dates": 2}),
        ("lower,monitoring,n_obs", "80,quarterly,4", {"lower": 80, "dates": 4}),
        ("lower,Monitoring", "80,Monthly", {"lower": 80, "dates": 12}),
        ("lower,Frequency", "80,quarterly", {"lower": 80, "dates": 4}),
        ("Exercise Dates", "quarterly", {**AMERICAN, "dates": 4}),
        ("average,Fixings", "geometric,weekly", {**GEOMETRIC, "dates": 52}),
        ("lower,monitoring dates", "80,continuous", {"lower": 80}),
        ("average", "Geometric", GEOMETRIC),
        ("Avg Type", "G", GEOMETRIC),
        ("style,Mean", "Asian,geo", GEOMETRIC),
        ("is_geometric,Averaging Dates", "1,2", {**GEOMETRIC, "dates": 2}),
        (
            "average,Avg To Date,elapsed,as of",
            "geometric,104,2026-04-06,2026-06-18",
            {**GEOMETRIC, "so_far": 104, "elapsed": "73/365"},
        ),
        ("digital", "Y", {"kind": "digital_call"}),
        ("product,strike type", "Lookback option,fixed", {"product": "lookback"}),
        ("Rate (%),Div Yield (bp)", "3,150", {"rate": "0.03", "dividend": "0.015"}),
        ("Risk-free rate in %,q", "3%,0.01", {"rate": "0.03", "dividend": "0.01"}),
        ("rate_pct,dividendYield", "3,25 bps", {"rate": "0.03", "dividend": "0.0025"}),
    ],
)
def test_a_stated_term_is_used(run, header, cells, terms):
    status, (row,), _ = batch(run, f"{HEADER},{header}\n{ROW},{cells}\n")
    assert status == 0
    assert_priced_as(row, {**CALL, **terms})


@pytest.mark.parametrize(
    ("header", "cells", "message"),
    [
        ("strategy", "American", "American exercise"),
        ("lower,exercise", "80,American", "American exercise"),
        ("x1", "Bermudan", "Bermudan exercise"),
        ("lower,type", "80,Asian", "Asian averaging"),
        ("european", "FALSE", "rules out European exercise"),
        ("description", "XYZ Dec 100 American call", "American exercise"),
        ("description", "sold as a down-and-in", "needs the lower barrier"),
        ("monitoring", "daily", "daily monitoring"),
        ("lower,Dividend Frequency", "80,quarterly", "quarterly monitoring"),
        ("style,monitoring", "American,monthly", "monthly monitoring"),
        ("lower,note", "80,Discrete", "discrete monitoring"),
        ("lower,barrier style", "80,European", "at expiry alone"),
        ("lower,barrier type", "80,up-and-out", "needs the upper barrier"),
        ("lower,knock,In/Out", "80,out,In", "but the contract has 'out'"),
        ("lower,barrier type", "80,3", "seems to state a term"),
        ("lower,past fixings", "80,12", "seems to state a term"),
        ("style", "Bermudan", "which needs a value in a column 'dates'"),
        ("product,dates,style", "american,2,American", "which a contract with dates does not have"),
        ("lower,exercise dates", "80,4", "Bermudan exercise, which hxprec does not price for the product 'barrier'"),
        ("lower,dates,monitoring", "80,2,monthly", "which 2 dates until the expiry are not"),
        ("lower,dates", "80,1M", "must be a whole number, the number of"),
        ("average,Sampling", "geometric,1M", "seems to state a term"),
        ("average,Accrued Average", "geometric,104", "seems to state a term"),
        ("average,Avg Start", "geometric,0.5", "seems to state a term"),
        ("average,as of,elapsed", "geometric,2026-06-18,2026-12-18", "must not lie after the valuation date"),
        ("product,Highest", "lookback,110", "seems to state a term"),
        ("barrier", "80", "needs its type"),
        ("barrier 2", "80", "--column 'barrier 2=FIELD' or --ignore 'barrier 2'"),
        ("uper", "120", "did you mean 'upper'"),
        ("Lower (%)", "80", "cannot be given in percent"),
        ("Dividend ($)", "2", "cannot be given in currency"),
        ("cash dividend", "2", "seems to state a term"),
        ("borrow rate", "0.01", "seems to state a term"),
        ("maturity", "2", "a second value"),
        ("call/put", "P", "but the contract has 'call'"),
        ("product,strike type", "lookback,floating", "'floating'"),
        ("unit", "days", "a unit that its header does not give"),
    ],
)
def test_a_term_that_cannot_be_used_is_an_error_until_it_is_ignored(run, header, cells, message):
    content = f"{HEADER},{header}\n{ROW},{cells}\n{ROW}\n"
    status, (row, plain), err = batch(run, content)
    assert (status, row["price"], plain["price"]) == (1, "", "12.432540")
    assert message in row["error"] and message in err
    assert batch(run, content, f"--ignore {header.split(',')[-1]!r}")[0] == 0


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        ("style,type", "European,Vanilla"),
        ("american,monitoring", "no,continuous"),
        ("id,ticker,country,moneyness", "P,KO,IN,Out"),
        ("owner,quantity,fx rate,open interest,side", "7,100,1.08,12,Sell"),
        ("note,trade date,Underlying,spot date", "put off until May,2026-01-05,SPX,2026-01-07"),
        ("N,Sampling,Highest,Avg Start,mean", "1000,1M,110,0.5,12.4"),
        ("input,output,update", "1,yes,0"),
        ("DTE,K,Call", "365,100,12.4"),
    ],
)
def test_other_columns_are_copied_without_a_word(run, header, cells):
    status, (row,), err = batch(run, f"{HEADER},{header}\n{ROW},{cells}\n")
    assert (status, row["price"], err) == (0, "12.432540", "")


@pytest.mark.parametrize(
    ("header", "cell"),
    [
        ("sigma", "0.3"),
        ("discount", "0.03"),
        ("desk", "Asian"),
        ("quantity", "delta"),
        ("process", "vg"),
        ("Implied Vol (%)", "30"),
        ("name", "American Airlines"),
        ("Expiry Date", "2027-06-18"),
    ],
)
def test_a_column_that_may_have_been_meant_to_count_gives_one_warning(run, header, cell):
    status, rows, err = batch(run, f"{HEADER},{header}\n" + f"{ROW},{cell}\n" * 3)
    assert (status, rows[0]["price"], err.count("\n")) == (0, "12.432540", 1)
    assert f"warning: the column {header!r}" in err and "line 2 and 2 more" in err


@pytest.mark.parametrize(
    "content",
    [
        "Call/Put,S,K,T\nC,100,100,1",
        "Option Type,Underlying,S0,Strike (USD),Time to Maturity\nEuropean Call,SPX,100,100,1",
        "Underlying,right,S,X,days_to_expiry\nSPX,C,100,100,365",
        'kind,spot,strike,"Expiry\n(months)"\ncall,100,100,12',
        "is_call,underlying_price,strike,expiry in days\n1,100,100,1Y",
        "kind,spot,strike,Expiration,Valuation Date\ncall,100,100,18-Jun-27,2026-06-18",
    ],
)
def test_headers_as_people_write_them(run, content):
    status, (row,), err = batch(run, content)
    assert (status, row["price"], err) == (0, "12.432540", "")


def test_a_column_that_may_be_a_term_of_its_row_alone_warns_there(run):
    status, _, err = batch(run, f"{HEADER},average,N,max error\n{ROW},,12,0\n{ROW},geometric,12,0\n")
    assert (status, err.count("\n")) == (0, 1) and "'N'" in err and "in line 3)" in err


def test_an_average_price_option_does_not_float_for_want_of_its_strike(run):
    status, (row,), _ = batch(run, f"{HEADER},style\ncall,100,,1,Average Price\n")
    assert status == 1 and "a fixed strike, which needs a value in a column 'strike'" in row["error"]


def test_a_perpetual_product_goes_by_its_kind(run):
    _, (call, put), _ = batch(run, "product,kind,spot,strike,q\nperpetual,call,100,90,3%\nperpetual,put,100,90,3%\n")
    assert_priced_as(call, {"product": "perpetual_call", "spot": 100, "strike": 90, "dividend": "3%"})
    assert_priced_as(put, {"product": "perpetual_put", "spot": 100, "strike": 90, "dividend": "3%"})


def test_the_output_reads_back_as_the_same_contracts(run):
    content = "Type,S,K,Expiry (days),Rate (%),barrier,barrier type\nC,100,100,365,3,80,DI\nP,100,100,6M,3,,\n"
    first = batch(run, content)[1]
    again = batch(run, run("batch in.csv --preset kou --digits 8")[1])[1]
    assert [row["price"] for row in first] == [row["hxprec_price"] for row in again] != ["", ""]


def test_column_says_what_a_column_holds(run):
    content = "Art,Kurs,Basis,Laufzeit,vol (%)\ncall,100,100,73,30\n"
    assert "--column NAME=FIELD" in batch(run, content)[2]
    flags = "--column Art=kind --column kurs=spot --column Basis=strike --column 'Laufzeit=expiry (days)'"
    status, (row,), err = batch(run, content, f"{flags} --column 'vol (%)=sigma'")
    assert (status, err) == (0, "")
    assert row["price"] == number_text(hx.price(KOU.replace(sigma="0.3"), **{**CALL, "expiry": "0.2"}), 8)
    for wrong in ("--column vol", "--column Art=colour", "--column none=rate", "--ignore none"):
        assert batch(run, content, f"{flags} {wrong}")[0] == 2


@pytest.mark.parametrize(
    ("cell", "years"),
    [
        *[("6M", "1/2"), ("1Y", "1"), ("2W", "14/365"), ("30D", "30/365"), ("1y6m", "3/2"), ("3 months", "1/4")],
        *[
            (date, "181/365")
            for date in ("2027-06-18", "18.06.2027", "6/18/2027", "18JUN27", "June 18, 2027", "20270618")
        ],
        ("2028-12-19 00:00:00", "731/365"),
        ("2026-12-19", "0"),
    ],
)
def test_tenors_and_dates_in_cells_and_flags(run, cell, years):
    (row,) = batch(run, f'{HEADER}\ncall,100,90,"{cell}"\n', "--date 2026-12-19")[1]
    assert_priced_as(row, {**CALL, "strike": 90, "expiry": years})
    line = f"price --preset kou --digits 8 --kind call --spot 100 --strike 90 --expiry '{cell}' --date 2026-12-19"
    assert run(line)[1].split()[-1] == row["price"]


@pytest.mark.parametrize(
    ("cell", "message"),
    [
        *[(cell, "looks like a date") for cell in ("06/27", "06.2027", "12/2026", "2027-06", "Jun-27", "2027-02-30")],
        ("2027-06-18", "--date"),
        ("01/02/2027", "day and month may be swapped"),
    ],
)
def test_a_date_is_never_read_as_years(run, cell, message):
    status, (row,), _ = batch(run, f"{HEADER}\ncall,100,100,{cell}\n")
    assert status == 1 and message in row["error"]
    status, _, err = run(f"price --preset kou --kind call --spot 100 --strike 90 --expiry {cell}")
    assert status == 2 and message in err


def test_dates_are_checked_against_each_other(run):
    def error(cells, flags="--date 2026-12-19"):
        return batch(run, f"kind,spot,strike,expiry,as of\ncall,100,100,{cells}\n", flags)[1][0]["error"]

    assert "before the valuation date" in error("2026-12-18,")
    assert "differs from the other valuation date" in error("2027-12-19,2026-12-18")
    assert (
        batch(run, f"{HEADER}\ncall,100,100,01/02/2028\ncall,1,1,18/06/2027", "--date 2027-02-01")[1][0]["price"]
        == "12.432540"
    )


@pytest.mark.parametrize(
    ("cells", "message"), [("180,", "is in years"), ("1,5", "500%"), ("6/27,", "looks like a date")]
)
def test_a_legal_but_doubtful_number_is_priced_with_a_warning(run, cells, message):
    status, (row,), err = batch(run, f"{HEADER},rate\ncall,100,100,{cells}\n")
    expiry, rate = cells.split(",")
    assert status == 0 and message in err
    assert_priced_as(row, {**CALL, "expiry": expiry, "rate": rate or None})


@given(st.dates(datetime.date(2000, 1, 1), datetime.date(2080, 1, 1)), st.integers(0, 5000), st.data())
def test_a_date_is_actual_days_over_365(start, days, data):
    form = data.draw(st.sampled_from(["%Y-%m-%d", "%Y%m%d", "%d.%m.%Y", "%d %B %Y", "%b %d, %Y", "%d-%b-%y"]))
    cell = (start + datetime.timedelta(days)).strftime(form)
    assert Fraction(read_cell(EXPIRY, cell, Style(Source.FILE, date=start)).value) == Fraction(days, 365)


WORDS = ["", "In", "no", "1", "80", "6M", "5%", "American", "down", "digital", "touch", "perpetual", "2027-06-18", "x"]
NAMES = [
    "barrier",
    "KO",
    "type",
    "product",
    "style",
    "T",
    "Rate (%)",
    "note",
    "pays",
    "is_put",
    "as of",
    "upper",
    "days",
]


@given(st.dictionaries(st.sampled_from(NAMES), st.sampled_from(WORDS), max_size=4))
def test_any_row_gives_a_price_or_an_error_and_american_never_a_european_price(run, extra):
    row = f"put,100,100,1,{','.join(extra.values())}"
    status, (row,), _ = batch(run, f"{HEADER},{','.join(extra)}\n{row}\n")
    assert bool(row["price"]) != bool(row["error"]) and status == bool(row["error"])
    if any(cell == "American" and name not in ("as of", "T", "days") for name, cell in extra.items()):
        assert status == 1 or float(row["price"]) > hx.price(KOU, **{**CALL, "kind": "put"}) + 1e-6


def test_a_tenor_with_a_thousands_comma_is_not_read_as_a_decimal(run):
    status, (row,), _ = batch(run, f'{HEADER}\ncall,100,100,"1,095D"\n')
    assert status == 1 and "no separator" in row["error"]


@pytest.mark.parametrize(("cell", "is_doubted"), [("0.75", True), ("2", True), ("75%", False), ("0.03", False)])
def test_a_dividend_that_looks_like_cash_is_a_yield_with_a_warning(run, cell, is_doubted):
    _, (row,), err = batch(run, f"{HEADER},Dividend\n{ROW},{cell}\n")
    assert_priced_as(row, {**CALL, "dividend": cell})
    flagged = run(f"price --preset kou --kind call --spot 100 --strike 90 --expiry 1 --dividend {cell}")[2]
    assert ("not as cash" in err, "not as cash" in flagged) == (is_doubted, is_doubted)


@pytest.mark.parametrize(
    ("expiry", "word", "dates", "a_year"),
    [("0.5", "Daily", 126, 252), ("30D", "daily", 21, 252), ("91D", "monthly", 3, 12)],
)
def test_a_frequency_that_needs_a_convention_names_it(run, expiry, word, dates, a_year):
    _, (row,), err = batch(run, f"{HEADER},average,Fixings\ncall,100,100,{expiry},geometric,{word}\n")
    assert_priced_as(row, {**CALL, **GEOMETRIC, "expiry": expiry, "dates": dates})
    assert f"{a_year} equally spaced dates a year" in err


def test_a_frequency_that_does_not_fit_the_expiry_is_an_error(run):
    status, (row,), _ = batch(run, f"{HEADER},lower,Monitoring\ncall,100,100,4M,80,quarterly\n")
    assert status == 1 and "a whole number of times" in row["error"]


def test_the_given_date_settles_the_order_of_day_and_month(run):
    (row,) = batch(run, f"{HEADER},as of\ncall,100,100,5/6/2016,1/4/2016\n", "--date 2016-01-04")[1]
    assert_priced_as(row, {**CALL, "expiry": "123/365"})

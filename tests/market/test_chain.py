"""Reading option chains. The files are made from a known model, whose forwards and vols must come back."""

import math
import pickle
import warnings
from fractions import Fraction

import chains
import numpy as np
import pytest
from chains import MARKET, SPOT, TODAY, saved
from hypothesis import given
from hypothesis import strategies as st

import hxprec as hx
from hxprec.market import read_chain

PAIRS = chains.pairs()
VOLS = {(pair.years, pair.strike): pair.vol for pair in PAIRS}
LAYOUTS = {
    chains.plain: {},
    chains.old_cboe: {},
    chains.new_cboe: {},
    chains.yfinance: {"spot": SPOT, "date": "2024-03-15"},
    chains.optionmetrics: {"spot": SPOT},
    chains.prices: {"spot": SPOT},
}


def assert_is_the_models(chain, count=42, dropped=None):
    assert (len(chain), chain.spot, chain.dropped) == (count, SPOT, dropped or {})
    for expiry, forward, discount in chain.forwards.rows:
        assert forward == pytest.approx(SPOT * math.exp(0.03 * expiry), rel=1e-6)
        assert discount == pytest.approx(math.exp(-0.05 * expiry), rel=1e-6)
    expected = [VOLS[key] for key in zip(chain.quotes["expiry"], chain.quotes["strike"], strict=True)]
    assert chain.quotes["vol"] == pytest.approx(expected, abs=2e-5)  # quotes are rounded to 1e-4


@pytest.mark.parametrize("layout", LAYOUTS, ids=lambda layout: layout.__name__)
def test_each_layout_gives_the_models_forwards_and_vols(layout, tmp_path):
    chain = read_chain(saved(tmp_path, layout(PAIRS)), **LAYOUTS[layout])
    assert_is_the_models(chain)
    assert chain.date == (None if layout is chains.prices else TODAY)
    assert pickle.loads(pickle.dumps(chain)) == chain


@pytest.mark.parametrize("layout", LAYOUTS, ids=lambda layout: layout.__name__)
def test_a_dataframe_reads_as_its_file_does(layout, tmp_path):
    pandas = pytest.importorskip("pandas")
    titles = {chains.old_cboe: 2, chains.new_cboe: 3}.get(layout, 0)
    frame = pandas.read_csv(saved(tmp_path, layout(PAIRS)), skiprows=titles)
    assert_is_the_models(read_chain(frame, spot=SPOT, date=TODAY))


def test_a_workbook_with_typed_dates(tmp_path):
    book = pytest.importorskip("openpyxl").Workbook()
    for row in [("Expiry", "Strike", "Call", "Put"), *((p.date, p.strike, p.call, p.put) for p in PAIRS)]:
        book.active.append(row)
    book.save(tmp_path / "chain.xlsx")
    assert_is_the_models(read_chain(tmp_path / "chain.xlsx", spot=SPOT, date=TODAY))


def test_a_continental_spreadsheets_file(tmp_path):
    lines = [line.replace(",", ";").replace(".", ",") for line in chains.plain(PAIRS)]
    assert_is_the_models(read_chain(saved(tmp_path, ["Optionen", "", *lines], "utf-16")))


def test_thousands_commas_and_dates_saved_as_floats(tmp_path):
    rows = [f'{p.date:%Y%m%d}.0,"{p.strike:,}",{p.call},{p.put}' for p in PAIRS]
    assert_is_the_models(read_chain(saved(tmp_path, ["expiry,strike,call,put", *rows]), spot=SPOT, date=TODAY))


@pytest.mark.parametrize("day", ["March 15, 2024, 8:47 PM EDT", "15 March 2024 at 07:34 GMT-4"])
def test_the_ways_in_which_cboe_dates_a_file(day, tmp_path):
    assert read_chain(saved(tmp_path, chains.new_cboe(PAIRS, day=day))).date == TODAY


@pytest.mark.parametrize("given", [{"rate": "5%"}, {"dividend": 0.02}, {"rate": 0.05, "dividend": "2%"}])
def test_parity_fills_in_what_is_not_given(given, tmp_path):
    assert_is_the_models(read_chain(saved(tmp_path, chains.plain(PAIRS)), **given))


def test_tables_of_vols_and_of_calls(tmp_path):
    assert_is_the_models(read_chain(saved(tmp_path, chains.vols(PAIRS)), **MARKET), 21)
    lines = ["K,Life,IV (%)", *(f"{p.strike},{p.days},{100 * p.vol}" for p in PAIRS)]
    assert_is_the_models(read_chain(saved(tmp_path, lines), **MARKET, columns={"Life": "expiry (days)"}), 21)
    lines = ["strike,maturity,price", *(f"{p.strike},{p.days}D,{p.call}" for p in PAIRS)]
    chain = read_chain(saved(tmp_path, lines), **MARKET)
    assert_is_the_models(chain, 21)
    assert "read as calls" in chain.notes[0]


def test_every_dropped_quote_is_counted_under_its_reason(tmp_path):
    lines = chains.plain(PAIRS)
    day = f"{TODAY},{SPOT},{PAIRS[0].date}"
    faulty = {
        "no bid": f"{day},1300,call,0,0.05",
        "no ask": f"{day},1310,call,0.05,",
        "bid above ask": f"{day},1320,call,0.2,0.1",
        "out of order in strike": f"{day},875,call,1,1.1",
        "price outside its bounds": f"{day},500,call,400,401",
        "expired": f"{TODAY},{SPOT},{TODAY},1000,call,1,2",
        "no forward for its expiry": f"{TODAY},{SPOT},2025-06-20,1000,call,90,91",
        "repeated": lines[5],
        "unreadable": f"{day},1330,call,cheap,0.1",
    }
    with pytest.warns(hx.InputWarning, match="line 52: bid must be"):
        chain = read_chain(saved(tmp_path, [*lines, *faulty.values()]))
    assert_is_the_models(chain, dropped=dict.fromkeys(faulty, 1))


def test_a_weekly_series_gives_way_on_the_monthly_ones_date(tmp_path):
    weekly = chains.new_cboe([p._replace(call=p.call + 1) for p in PAIRS[:7]] + PAIRS[14:], "SPXW")[4:]
    chain = read_chain(saved(tmp_path, chains.new_cboe(PAIRS[:14]) + weekly))
    assert_is_the_models(chain, dropped={"second series of its expiry": 14})


def test_one_stale_pair_does_not_move_the_forward(tmp_path):
    stale = [p._replace(put=p.put + 3) if p.strike == 1100 else p for p in PAIRS]
    chain = read_chain(saved(tmp_path, chains.plain(stale)))
    assert chain.forwards["forward"] == pytest.approx([SPOT * math.exp(0.03 * d / 365) for d in chains.DAYS], rel=1e-6)


def test_one_day_of_several_is_chosen_by_the_date(tmp_path):
    lines = chains.optionmetrics(PAIRS)
    path = saved(tmp_path, lines + [line.replace("20240315", "20240314") for line in lines[1:]])
    with pytest.raises(hx.InputError, match=r"2 days.*--date"):
        read_chain(path, spot=SPOT)
    assert_is_the_models(read_chain(path, spot=SPOT, date=TODAY), dropped={"quoted on another day": 42})


CALLS = [line for line in chains.prices(PAIRS) if "put" not in line]
COINS = [f"{p.strike},{p.years},{kind},{getattr(p, kind) / SPOT}" for p, kind in chains.each_kind(PAIRS)]
MIRRORED = [f"{p.date},{p.quote('call')},{p.strike},{p.quote('put')}" for p in PAIRS]
REFUSED = {
    "--date": (chains.yfinance(PAIRS), {"spot": SPOT}),
    "--spot": (chains.optionmetrics(PAIRS), {}),
    "--rate and --dividend": (CALLS, {"spot": SPOT}),
    r"need --rate \(": (chains.prices(PAIRS[:1]), {"spot": SPOT}),
    "need --dividend": (CALLS, {"spot": SPOT, "rate": 0}),
    "far from the strikes": (CALLS, {**MARKET, "spot": 100}),
    r"underlyings are mixed.*NDX, SPX": (chains.yfinance(PAIRS) + chains.yfinance(PAIRS, "NDX")[1:], {}),
    "listed twice": (chains.prices(PAIRS) + chains.prices([p._replace(call=2 * p.call) for p in PAIRS])[1:], MARKET),
    "in coins": (["strike,expiry,kind,price,currency", *(f"{line},BTC" for line in COINS)], MARKET),
    "no forward near the spot": (["strike,expiry,kind,price", *COINS], {"spot": SPOT}),
    "outside their bounds": (["strike,expiry,kind,price", *COINS], MARKET),
    "two columns of bid": (["CALLS,,PUTS", "EXPIRY,BID,ASK,STRIKE,BID,ASK", *MIRRORED], {"spot": SPOT, "date": TODAY}),
    "no column of expiries": (["strike,price", "1000,30"], MARKET),
    "add a column of kinds": (["strike,expiry,price", *(f"{p.strike},{p.years},{p.put}" for p in PAIRS)], MARKET),
    "line 2: expiry 35 is ambiguous": (["strike,expiry,price", "1000,35,30"], MARKET),
    "may be swapped": (["strike,expiry,price", "1000,06/07/2024,30"], MARKET),
    "no quote can be used: 1 no bid": (["strike,expiry,bid,ask", "1000,1,0,0"], MARKET),
    "no quote below the header": (["strike,expiry,price"], MARKET),
    "has no header": (["a,b", "1,2"], MARKET),
}


@pytest.mark.parametrize("cause", REFUSED)
def test_what_cannot_be_read_rightly_is_refused_with_the_cause(cause, tmp_path):
    lines, arguments = REFUSED[cause]
    with pytest.raises(hx.InputError, match=cause):
        read_chain(saved(tmp_path, lines), **arguments)


DOUBTED = {
    "are of American options": (chains.optionmetrics(PAIRS, "A"), {"spot": SPOT}),
    "AAPL are probably American": (chains.yfinance(PAIRS, "AAPL"), {"spot": SPOT, "date": TODAY}),
    "parity misses the forward": (chains.plain(PAIRS), {"rate": "5%", "dividend": "1%"}),
    "read as percentages": (["strike,expiry,vol", "1000,1,20"], MARKET),
    "are read as years": (["strike,expiry,vol", "1000,7,0.2", "1000,14,0.2"], MARKET),
}


@pytest.mark.parametrize("doubt", DOUBTED)
def test_doubts_are_warnings_and_notes(doubt, tmp_path):
    lines, arguments = DOUBTED[doubt]
    with pytest.warns(hx.InputWarning) as warned:
        chain = read_chain(saved(tmp_path, lines), **arguments)
    assert doubt in chain.notes[0] and tuple(str(each.message) for each in warned) == chain.notes[:-1]


CELLS = st.sampled_from(["", "0", "-1", "1e-320", "1e-90", "1e90", "1e400", "nan", "inf", "5%", "P", '"', "0001-01-01"])


@given(st.sampled_from(list(LAYOUTS)), st.lists(st.tuples(st.integers(0, 99), st.integers(0, 99), CELLS), max_size=4))
def test_damaged_files_give_finite_vols_or_an_input_error(tmp_path_factory, layout, damage):
    rows = [line.split(",") for line in layout(PAIRS[:7])]
    for row, column, cell in damage:
        cells = rows[row % len(rows)]
        cells[column % len(cells)] = cell
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", hx.InputWarning)
        try:
            chain = read_chain(saved(tmp_path_factory.mktemp("chain"), map(",".join, rows)), **LAYOUTS[layout])
        except hx.InputError:
            return
    assert all(0 < vol < math.inf for vol in chain.quotes["vol"])
    assert all(isinstance(expiry, Fraction) and expiry > 0 for expiry in chain.quotes["expiry"])


@pytest.mark.parametrize("name", ["expiry", "DTE", "age of quote", "time"])
def test_a_column_of_durations(name, tmp_path):
    pandas = pytest.importorskip("pandas")
    frame = pandas.read_csv(saved(tmp_path, chains.plain(PAIRS)), parse_dates=["date", "expiry"])
    frame[name] = frame["expiry"] - frame["date"]
    if name == "DTE":
        frame = frame.drop(columns=["date", "expiry"])
    assert_is_the_models(read_chain(frame))


@pytest.mark.parametrize(("date", "days"), [("2016-01-04", 123), ("2016-04-01", 65)])
def test_the_given_date_settles_the_order_of_day_and_month(date, days, tmp_path):
    path = saved(tmp_path, ["date,expiry,strike,vol", "1/4/2016,5/6/2016,1000,0.2"])
    assert read_chain(path, **MARKET, date=date).quotes["expiry"] == [Fraction(days, 365)]


def two_series(header, morning, evening):
    """The evening series is dearer and narrower, so that it would win as a mere repeat."""
    lines = chains.plain(PAIRS)
    later = [
        f"{TODAY},{SPOT},{p.date},{p.strike},{kind},{getattr(p, kind) + 0.02},{getattr(p, kind) + 0.03},{evening}"
        for p, kind in chains.each_kind(PAIRS)
    ]
    return [f"{lines[0]},{header}", *later, *(f"{line},{morning}" for line in lines[1:])]


@pytest.mark.parametrize(
    "column", [("am_settlement", 1, 0), ("root", "SPX", "SPXW"), ("ticker", "^NDX", "NDXP"), ("Settlement", "AM", "PM")]
)
def test_a_column_parts_the_morning_series_from_the_evening_one(column, tmp_path):
    chain = read_chain(saved(tmp_path, two_series(*column)))
    assert_is_the_models(chain, dropped={"second series of its expiry": 42})


@pytest.mark.parametrize("quoted", [0, 1])
def test_a_series_that_is_hardly_quoted_gives_way(quoted, tmp_path):
    empty = [
        f"{p.symbol(kind)},{'1,2' if n < quoted else '0,0'}" for n, (p, kind) in enumerate(chains.each_kind(PAIRS))
    ]
    weekly = [f"{p.symbol(kind, 'SPXW')},{p.quote(kind)}" for p, kind in chains.each_kind(PAIRS)]
    chain = read_chain(saved(tmp_path, ["contractSymbol,bid,ask", *empty, *weekly]), spot=SPOT, date=TODAY)
    assert_is_the_models(
        chain, dropped={"no bid": 42 - quoted} | ({"second series of its expiry": 1} if quoted else {})
    )


SOURCES = {
    chains.plain: "prices are from the mids of 'bid' and 'ask'; expiries from 'expiry'; the spot from 'spot'; "
    "the date from 'date'",
    chains.old_cboe: "prices are from the mids of 'Bid' and 'Ask'; expiries from the symbols in 'Calls' and 'Puts'; "
    "the spot from the title; the date from the title",
    chains.prices: "prices are from 'price'; expiries from 'expiry'; the spot from the argument",
}


@pytest.mark.parametrize("layout", SOURCES, ids=lambda layout: layout.__name__)
def test_the_notes_and_the_report_name_the_columns_that_were_read(layout, tmp_path):
    chain = read_chain(saved(tmp_path, layout(PAIRS)), **LAYOUTS[layout])
    assert chain.notes == (SOURCES[layout],)
    assert SOURCES[layout] in " ".join(repr(hx.market.calibrate(chain, phases=0, starts=1)).split())


def table(header, row):
    return [header, *(row(pair, kind) for pair, kind in chains.each_kind(PAIRS))]


def terms(p, kind):
    return f"{p.date},{p.strike},{kind}"


def piped(p, kind):
    return f"$SPX|{p.date:%Y%m%d}|{p.strike}.00{kind[0].upper()},{p.strike},{p.quote(kind)},{p.days},{p.date:%m/%d/%y}"


READ = {
    "closing quotes": table(
        "expiration,strike,option_type,close,bid_eod,ask_eod,bid_size_eod,underlying_bid_eod",
        lambda p, kind: f"{terms(p, kind)},1,{p.quote(kind)},10,999",
    ),
    "times of trades": table(
        "contractSymbol,Time,bid,ask", lambda p, kind: f"{p.symbol(kind)},{TODAY} 15:59,{p.quote(kind)}"
    ),
    "volumes": table(
        "Expiry,Strike,Type,Last Traded,Vol", lambda p, kind: f"{terms(p, kind)},{getattr(p, kind)},{p.strike % 97}"
    ),
    "piped symbols": table("Symbol,Strike,Bid,Ask,DTE,Exp Date", piped),
    "a total": [
        *table("underlying,expiry,strike,kind,bid,ask", lambda p, kind: f"ACME,{terms(p, kind)},{p.quote(kind)}"),
        "Total,,,,1200,1300",
    ],
    "two encodings of one accent": table(
        "underlying,expiry,strike,kind,bid,ask",
        lambda p, kind: ("NESTL\u00c9" if kind == "call" else "NESTLE\u0301") + f",{terms(p, kind)},{p.quote(kind)}",
    ),
    "a company called Total": table(
        "underlying,expiry,strike,kind,bid,ask", lambda p, kind: f"Total,{terms(p, kind)},{p.quote(kind)}"
    ),
}


@pytest.mark.parametrize("case", READ)
def test_vendors_columns_are_read_without_a_warning(case, tmp_path):
    assert_is_the_models(read_chain(saved(tmp_path, READ[case]), spot=SPOT, date=TODAY))


def beside(header, cells):
    return table(f"expiry,strike,kind,price,{header}", lambda p, k: f"{terms(p, k)},{getattr(p, k)},{cells(p, k)}")


SECOND_OPINIONS = {
    "a bid or an ask is not used, under 'Bid@4pm' and 'Ask@4pm'": beside("Bid@4pm,Ask@4pm", lambda p, k: "1,2"),
    "a bid or an ask is not used, under 'bid'": beside("bid", lambda p, k: "1"),
    "a time of settlement is not used": beside("settlement time", lambda p, k: "09:30"),
    "2024-04-19 in line 2, but the column 'symbol' gives 2024-04-26": beside(
        "symbol", lambda p, k: p._replace(days=p.days + 7).symbol(k)
    ),
    "850 in line 2, but its symbol gives 855": beside("symbol", lambda p, k: p._replace(strike=p.strike + 5).symbol(k)),
    "the column 'DTE' gives 45 days": beside("DTE", lambda p, k: p.days + 10),
}


@pytest.mark.parametrize("doubt", SECOND_OPINIONS)
def test_a_column_that_is_not_used_and_may_know_better_draws_a_warning(doubt, tmp_path):
    lines = SECOND_OPINIONS[doubt]
    path = saved(tmp_path, lines)
    with pytest.warns(hx.InputWarning, match=doubt):
        assert_is_the_models(read_chain(path, spot=SPOT, date=TODAY))
    ignored = dict.fromkeys(lines[0].split(",")[4:], "ignore")
    assert_is_the_models(read_chain(path, spot=SPOT, date=TODAY, columns=ignored))


def test_volumes_are_not_fitted_as_vols(tmp_path):
    lines = table("Expiry,Strike,Type,Px,Vol", lambda p, k: f"{terms(p, k)},{getattr(p, k)},{p.strike * len(k) % 97}")
    path = saved(tmp_path, lines)
    with pytest.raises(hx.InputError, match="'Vol' seems to hold volumes"):
        read_chain(path, **MARKET, date=TODAY)
    assert_is_the_models(read_chain(path, **MARKET, date=TODAY, columns={"Px": "price"}))


@pytest.mark.parametrize("day", [16, 17])
def test_a_download_at_the_weekend_holds_fridays_quotes(day, tmp_path):
    path = saved(tmp_path, chains.new_cboe(PAIRS, day=f"March {day}, 2024 at 6:03 PM EDT"))
    with pytest.warns(hx.InputWarning, match="as of Friday, 2024-03-15"):
        assert_is_the_models(read_chain(path))
    assert_is_the_models(read_chain(path, date=TODAY))
    with pytest.warns(hx.InputWarning, match="is at a weekend"):
        assert read_chain(path, date=f"2024-03-{day}").date.day == day


def test_a_saturday_expiry_draws_a_warning(tmp_path):
    path = saved(tmp_path, ["date,exdate,strike,iv,am_settlement", "2013-06-13,2013-06-22,1000,0.2,1"])
    with pytest.warns(hx.InputWarning, match="settle on the Friday"):
        read_chain(path, **MARKET)


LONG = {
    "are of 2 days": ([*chains.plain(PAIRS), "2024-03-14,1000,2024-04-19,850,call,1,2"], {}),
    "underlyings are mixed": (chains.yfinance(PAIRS) + chains.yfinance(PAIRS, "NDX")[1:2], {}),
    "--spot": (chains.optionmetrics(PAIRS), {}),
    "--date": (chains.yfinance(PAIRS), {"spot": SPOT}),
    "bid must be": ([line.replace(",call,", ",call,x") for line in chains.plain(PAIRS)], {}),
}


@pytest.mark.parametrize("cause", LONG)
def test_a_long_table_is_refused_before_most_rows_are_read(cause, tmp_path, monkeypatch):
    (header, *rows), arguments = LONG[cause]
    ticks = []
    monkeypatch.setattr("hxprec._numbers.work.tick", lambda: ticks.append(1))  # one for each row that is read
    with pytest.raises(hx.InputError, match=cause):
        read_chain(saved(tmp_path, [header, *rows[:-1] * 20, rows[-1]]), **arguments)
    assert len(ticks) < 100


def american_pairs(days, rate, sigma=0.15, steps=200):
    """Without a dividend, by the binomial tree of Cox, Ross and Rubinstein."""
    step = days / 365 / steps
    up, growth = math.exp(sigma * math.sqrt(step)), math.exp(rate * step)
    chance = (growth - 1 / up) / (up - 1 / up)

    def price(sign, strike):
        values = np.zeros(steps + 2)
        for n in range(steps, -1, -1):
            held = (chance * values[1:] + (1 - chance) * values[:-1]) / growth
            values = np.maximum(held, sign * (SPOT * up ** np.arange(-n, n + 1, 2.0) - strike))
        return float(values[0])

    return [chains.Pair(days, strike, price(1, strike), price(-1, strike), sigma) for strike in range(900, 1110, 10)]


def test_american_quotes_need_a_rate_and_are_never_told_to_leave_it_out(tmp_path):
    path = saved(tmp_path, chains.yfinance(american_pairs(91, 0.05), "SPY"))

    def read(**given):
        with pytest.warns(hx.InputWarning):
            chain = read_chain(path, spot=SPOT, date=TODAY, **given)
        return chain, " ".join(chain.notes)

    assert "hard to believe" in read()[1] and "give --rate" in read()[1]
    chain, notes = read(rate="5%")
    assert chain.forwards["forward"] == pytest.approx([SPOT * math.exp(0.05 * 91 / 365)], rel=1.5e-3)
    assert "--rate" not in notes and "leave out" not in notes + read(rate="5%", dividend=0)[1]


def test_american_quotes_are_asked_for_a_rate_even_if_theirs_is_plausible(tmp_path):
    with pytest.warns(hx.InputWarning):
        chain = read_chain(saved(tmp_path, chains.optionmetrics(PAIRS, "A")), spot=SPOT)
    assert "give --rate" in chain.notes[1]


def test_an_absurd_implied_rate_draws_a_warning(tmp_path):
    path = saved(tmp_path, chains.prices(chains.pairs(chains.KOU.replace(rate="-30%"), days=[24])))
    with pytest.warns(hx.InputWarning, match="-30.0% from a discount factor of 1.0199 at 24 days"):
        read_chain(path, spot=SPOT)
    assert len(read_chain(path, spot=SPOT, rate="-30%").notes) == 1

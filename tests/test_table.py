"""Tables keep every digit that they vouch for, on every way out."""

import copy
import csv
import dataclasses
import io
import pickle
from decimal import Context, Decimal
from fractions import Fraction

import mpmath
import pytest
from hypothesis import given
from hypothesis import strategies as st

import hxprec as hx
from hxprec._table import Table

PI = "3.1415926535897932384626433832795028841971693993751"  # 50 digits
with mpmath.workdps(60):
    CELLS = (+mpmath.pi, mpmath.mpf("1.25e-14279773"), mpmath.mpc(mpmath.pi, -2), Fraction(1, 3), 0.1, 7, "<a>_&", None)
TABLE = Table(("pi", "tiny", "complex", "ratio", "float", "int", "my_text", "none"), [CELLS], 50)
TINY = "1.25" + "0" * 47


def test_csv_has_the_digits_and_no_guard_digits(tmp_path):
    cells = [PI, f"{TINY}e-14279773", f"{PI}-2.{'0' * 49}j", "0." + "3" * 50, "0.1", "7", "<a>_&", ""]
    assert list(csv.reader(io.StringIO(TABLE.to_csv()))) == [list(TABLE.columns), cells]
    assert TABLE.to_csv(tmp_path / "t.csv") is None
    assert (tmp_path / "t.csv").read_text() == TABLE.to_csv()


def test_terminal_html_and_latex():
    assert str(TABLE) == repr(TABLE)
    header, row = str(TABLE).splitlines()
    assert row.split()[0] == PI and row.index("1/3") == header.index("ratio")
    assert f">{PI}<" in TABLE._repr_html_() and "&lt;a&gt;_&amp;" in TABLE._repr_html_()
    latex = TABLE.to_latex()
    assert rf"${PI}$ & ${TINY} \cdot 10^{{-14279773}}$ & ${PI}-2.{'0' * 49}\,i$ & $1/3$" in latex
    assert r"my\_text" in latex and r"\textless{}a\textgreater{}\_\&" in latex


def test_pandas_holds_decimals():
    pytest.importorskip("pandas")
    row = TABLE.to_pandas().iloc[0]
    assert (row["pi"], row["tiny"], row["float"], row["int"]) == (Decimal(PI), Decimal("1.25e-14279773"), 0.1, 7)
    assert PI in TABLE.to_pandas().to_csv()


def test_a_long_table_is_elided_on_display_alone():
    table = Table(["n"], [[n] for n in range(1000)])
    lines = str(table).splitlines()
    assert len(lines) < 40 and "..." in lines and lines[-2] == "999" and "1000 rows" in table._repr_html_()
    assert len(table) == 1000 and table["n"] == list(range(1000)) and table.to_csv().count("\n") == 1001


def test_tables_are_immutable_and_pickle_without_loss():
    assert pickle.loads(pickle.dumps(TABLE)) == copy.deepcopy(TABLE) == TABLE
    with pytest.raises(dataclasses.FrozenInstanceError):
        TABLE.digits = 3
    for wrong in (lambda: Table(["a"], [[1, 2]]), lambda: Table(["a"], [], (1, 2)), lambda: TABLE["b"]):
        with pytest.raises(hx.InputError):
            wrong()


@given(st.integers(1, 2**200), st.integers(-400, 400), st.integers(1, 50))
def test_a_cell_is_its_number_correctly_rounded(mantissa, exponent, digits):
    with mpmath.workprec(300):
        value = mpmath.ldexp(mantissa, exponent)
    exact = Context(2000).multiply(mantissa, Context(2000).power(2, exponent))
    written = Decimal(Table(["x"], [[value]], digits).to_csv().split()[1])
    assert len(written.as_tuple().digits) == digits
    assert abs(Fraction(written) - Fraction(exact)) <= Fraction(51, 100) * Fraction(10) ** written.as_tuple().exponent


def test_a_study_is_a_table_with_the_digits_of_each_column():
    study = hx.convergence.digits_by_terms(
        hx.preset("kou"), "call", spot=100, strike=98, expiry=1, terms=[9], digits=40
    )
    expiry, terms, value, correct, _ = str(study).splitlines()[1].split()
    assert (expiry, terms, len(value), len(correct)) == ("1", "9", 41, 5)
    assert pickle.loads(pickle.dumps(study)) == study
    assert hx.convergence.Study(("a",), ((1,),))["a"] == [1]


@pytest.mark.parametrize(
    ("typed", "latex"),
    [
        ("*B", "{*}B"),
        ("\N{GREEK SMALL LETTER SIGMA}≥1", r"$\sigma$$\geq$1"),
        ('"q"x--y', r"\texttt{\char34}q\texttt{\char34}x-{}-y"),
        ("Société\tλ €", r"Soci\'{e}t\'{e} $\lambda$ \texteuro{}"),
        ("円", "{[}U+5186]"),
    ],
)
def test_latex_shows_text_as_it_was_typed(typed, latex):
    assert f"\n{latex} \\\\\n" in Table(("id",), [(typed,)]).to_latex()


@given(st.text())
def test_latex_is_always_printable_ascii(text):
    latex = Table(("id",), [(text,)]).to_latex().replace("\n", "")
    assert latex.isascii() and latex.isprintable()

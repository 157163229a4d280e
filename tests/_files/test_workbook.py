"""Batch files as .xlsx workbooks."""

import csv
import datetime
import io
import re
import zipfile
from pathlib import Path

import pytest
from support import REFERENCE

openpyxl = pytest.importorskip("openpyxl")
KOU = next(case for case in REFERENCE["european"] if case["strike"] == "98")
HEADER, ROW = ["kind", "spot", "strike", "expiry"], ["call", 100, 98, 0.5]
BATCH = "batch in.xlsx --preset kou --digits 50"
SHEET = "xl/worksheets/sheet1.xml"


def book(*rows):
    result = openpyxl.Workbook()
    for row in rows:
        result.active.append(row)
    result.save("in.xlsx")
    return result


def rewrite(part, change):
    with zipfile.ZipFile("in.xlsx") as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    with zipfile.ZipFile("in.xlsx", "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for name, content in parts.items():
            archive.writestr(name, change(content) if name == part else content)


def rows_of(run, flags=""):
    return list(csv.DictReader(io.StringIO(run(f"{BATCH} {flags}")[1])))


def test_long_numbers_and_formulas_are_written_as_text(run):
    day = datetime.datetime(2026, 1, 5)
    book(["Book"], [], [*HEADER, "id", "note", "traded", "code"], [*ROW, 1234567890123456, "=1+1", day, "007"])
    assert run(f"{BATCH} --output out.xlsx") == (0, "", "")
    header, cells = openpyxl.load_workbook("out.xlsx").active.iter_rows()
    assert [cell.value for cell in header][-2:] == ["price", "error"]
    assert [cell.value for cell in cells] == [*ROW, "1234567890123456", "=1+1", day, "007", KOU["price"], None]
    assert "f" not in [cell.data_type for cell in cells]
    Path("in.csv").write_text("kind,spot,strike,expiry,=x\ncall,100,98,0.5,=A1\x07\n")
    run("batch in.csv --preset kou --digits 8 --output out.xlsx")
    header, cells = openpyxl.load_workbook("out.xlsx").active.iter_rows()
    assert [cell.value for cell in cells][:6] == [*ROW, "=A1\ufffd", 9.1473173]
    assert header[4].data_type == cells[4].data_type == "s"


def test_percent_date_and_merged_cells_mean_what_they_show(run):
    saved = book([*HEADER, "Rate (%)", "style"], [*ROW, 0.05], [*ROW, 5], [*ROW, 5], [*ROW, 5, "Bermudan"], [*ROW, 5])
    saved.active["E2"].number_format, saved.active["E3"].number_format = "0.00%", '0.0"%"'
    saved.active.merge_cells("F5:F6")
    saved.save("in.xlsx")
    assert [row["price"] for row in rows_of(run)] == [KOU["price"]] * 3 + ["", ""]
    book(HEADER, [*ROW[:3], datetime.date(2027, 3, 2)], [*ROW[:3], "0,2"], [*ROW[:3], 0.2], [*ROW[:3], 1.125])
    prices = [row["price"] for row in rows_of(run, "--date 2026-12-19")]
    assert prices[0] == prices[1] == prices[2] and float(prices[3]) < 20


def test_a_formula_counts_by_its_saved_value_and_is_never_run(run):
    book([*HEADER, "lower"], ["call", 100, "=B2-2", 0.5], [*ROW, "=B3*0.8"])
    rewrite(
        SHEET,
        lambda xml: xml.replace(b"<f>B2-2</f><v />", b"<f>B2-2</f><v>98</v>").replace(
            b"B2-2</f><v/>", b"B2-2</f><v>98</v>"
        ),
    )
    saved, unsaved = rows_of(run)
    assert saved["price"] == KOU["price"] and "without a saved value" in unsaved["error"]


def test_the_sheet_with_contracts_is_found_or_named(run):
    saved = book(["Read me"])
    for title, strike in (("first", 98), ("second", 0)):
        sheet = saved.create_sheet(title)
        sheet.append(HEADER)
        sheet.append(["put", 100, strike, 0.5])
    saved.save("in.xlsx")
    assert "only the sheet 'first'" in run(BATCH)[2]
    assert rows_of(run, "--sheet second")[0]["price"] == "0"
    assert "must be one of 'Sheet', 'first', 'second'" in run(f"{BATCH} --sheet third")[2]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda xml: xml[:-40], "no .xlsx workbook that can be read"),
        (lambda xml: xml + b" " * 2**27, "unpacks to more than the limit"),
        (lambda xml: b'<!DOCTYPE a [<!ENTITY b "c">]>' + xml, "declares XML entities"),
        (lambda xml: xml.replace(b'r="D2"', b'r="XFD2"'), "limit is 1000 columns"),
        (lambda xml: xml.replace(b'<row r="2"', b'<row r="999999999999"'), "limit of 250000 rows"),
    ],
)
def test_a_broken_or_huge_workbook_is_refused(run, change, message):
    book(HEADER, ROW)
    rewrite(SHEET, change)
    status, out, err = run(BATCH)
    assert (status, out, err.count("\n")) == (2, "", 1) and message in err


def formatted(name, value, number_format):
    """A book of the usual call, with one cell changed."""
    cells = {**dict(zip(HEADER, ROW, strict=True)), "rate": 0.05, name: value}
    saved = book(list(cells), list(cells.values()))
    saved.active.cell(2, list(cells).index(name) + 1).number_format = number_format
    saved.save("in.xlsx")


@pytest.mark.parametrize(
    ("name", "value", "number_format"),
    [
        *[("expiry", 6, form) for form in ('0"M"', '0" months"', r"0\M", r"0\ \m\o", '[<1]0.0"y";0"M"', 'General"M"')],
        ("expiry", 182.5, '0 "days"'),
        ("expiry", 0.5, '[<1]0.0"y";0"M"'),
        ("expiry", 0.5, "0.00_%"),
        ("expiry", 0.5, "# ?/?"),
        ("spot", 100, "#,##0.00_%_);(#,##0.00)_%"),
        ("spot", 100, '_("$"* #,##0.00_);_("$"* \\(#,##0.00\\);_("$"* "-"??_);_(@_)'),
        ("spot", 100, "#,##0.00\\ [$€-407]"),
        ("spot", 100, '0.0,"k"'),
        ("spot", 100, "0.00E+00"),
        ("spot", 100, "0.00;[Red]0.00%"),
        ("strike", 98, '0" per share"'),
        ("rate", 500, '0" bp"'),
        ("rate", 0.05, '0.0%" p.a."'),
        ("rate", 5, r"0.0\%"),
    ],
)
def test_a_number_means_what_its_format_shows(run, name, value, number_format):
    formatted(name, value, number_format)
    assert rows_of(run)[0]["price"] == KOU["price"]


@pytest.mark.parametrize(
    ("name", "number_format", "message"),
    [
        ("expiry", '0" Monate"', "shown with 'Monate'"),
        ("strike", '0"k"', "shown with 'k'"),
        ("spot", '0"M"', "got '6M'"),
        ("dividend", '"$"0.00', "not an amount of money"),
    ],
)
def test_a_format_that_may_change_the_meaning_is_an_error(run, name, number_format, message):
    formatted(name, 6, number_format)
    assert message in rows_of(run)[0]["error"]


def with_zeros_for_values(xml):
    return re.sub(rb"</f><v ?(/>|></v>)", b"</f><v>0</v>", xml)


def test_the_zero_that_stands_for_a_formula_never_calculated_is_no_value(run):
    saved = book([*HEADER, "dividend"], [*ROW, "=1%-1%"], [*ROW, None], [*ROW, 0], [*ROW, 0])
    saved.active["E3"] = openpyxl.worksheet.formula.ArrayFormula("E3:E4", "=B3:B4*0")
    saved.save("in.xlsx")
    rewrite(SHEET, with_zeros_for_values)
    *formulas, typed = rows_of(run)
    assert ["recalculate and save" in row["error"] for row in formulas] == [True] * 3 and typed["price"] == KOU["price"]
    rewrite("xl/workbook.xml", lambda xml: xml.replace(b'fullCalcOnLoad="1"', b""))  # as a spreadsheet saves it
    assert [row["price"] for row in rows_of(run)] == [KOU["price"]] * 4


def test_other_sheets_and_empty_cells_count_towards_no_limit(run):
    saved = book(HEADER, ROW)
    for row in range(2, 400):
        saved.active.cell(row, 16384).number_format = "0.00"
    saved.create_sheet("paths", 0).append(range(1200))
    saved.save("in.xlsx")
    assert [row["price"] for row in rows_of(run)] == [KOU["price"]]

"""Amounts, dates, codes and each kind of file give the right values, or name the cause."""

import bz2
import gzip
import io
import lzma
import pickle
import sys
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pyarrow as pa
import pyreadstat
import pytest

import robmix as rm
from robmix._tables import kinds, typed
from robmix._tables.inputs import Roles, formula_inputs, new_rows
from robmix._tables.table import read_table

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
CLEAN = b"y,x\n1.5,2\n3.5,4\n"


def table(*cells, repeat=1, **options):
    lines = [f"{row}\t{cell}" for row, cell in enumerate(cells * repeat)]
    return read_table(io.StringIO("\n".join(["y\tx", *lines])), ["y", "x"], **options)


def learnt(*cells, formula="y ~ x", **options):
    return formula_inputs(formula, table(*cells, repeat=5, **options), Roles())


def zipped(**files):
    with zipfile.ZipFile(saved := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return saved.getvalue()


@pytest.mark.parametrize(
    ("cells", "values"),
    [
        (["15 kg", "2.5kg", "NA"], [15, 2.5]),
        (["15 kr", "1 200,5 kr"], [15, 1200.5]),
        (["R$ 15", "R$ 1.200,50", "-R$ 3"], [15, 1200.5, -3]),
        (["$2,298.21", "($5.00)", "$(6)", "$-7", "0"], [2298.21, -5, -6, -7, 0]),
        (["15°C", "\u22123°C"], [15, -3]),
        (["10.5%", "(2%)"], [10.5, -2]),
        (["(15)", "(7)"], [-15, -7]),
        (["15-", "7"], [-15, 7]),
        (["1 day", "2 days"], [1, 2]),
        (["70 m²", "85 m²"], [70, 85]),
    ],
    ids=str,
)
def test_amounts_are_numbers_with_a_note(cells, values):
    inputs = learnt(*cells)
    assert inputs.X[: len(values), 0].tolist() == values
    assert "read as numbers" in inputs.table.notes[0]


@pytest.mark.parametrize(
    "cells",
    [
        ["A1", "A2", "A3"],
        ["1st", "2nd", "3rd"],
        ["1a", "1b", "2a"],
        ["1 Low", "2 Medium", "3 High"],
        ["18-24", "25-34", "35+"],
        ["placebo", "10 mg", "20 mg"],
        ["January", "March", "May"],
        ["01", "02", "07"],
    ],
    ids=str,
)
def test_labels_with_digits_stay_categories(cells):
    assert set(learnt(*cells).design.levels["x"]) == set(cells)


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        (["15 kg", "20 kg", "500 g"], 'line 4.*"500 g" is not in "kg"'),
        (["$5", "$6", "€7"], r'"€7" is not in "\$"'),
        (["5%", "6%", "0.07"], '"0.07" is not in "%"'),
        (["1.898", "778", "1.565"], '"1.898" could be 1.898 or 1898.*decimal='),
        (["01/02/2024", "03/04/2024"], "01 February 2024 or 02 January 2024.*date_order="),
        (["13/02/2024", "14/02/2024", "02/15/2024"], 'line 4.*"02/15/2024" is not a date'),
        (["2024-02-01", "2024-02-02", "2024-02-30"], 'line 4.*"2024-02-30" is not a date'),
        (["2024-02-01", "2024-02-02", "soon"], 'line 4.*"soon" is not a date'),
        (["12:30", "13:00"], '"12:30" is not a number'),
    ],
    ids=str,
)
def test_a_doubtful_column_is_refused(cells, message):
    with pytest.raises(ValueError, match=message):
        learnt(*cells)


@pytest.mark.parametrize(
    "spelling",
    [
        *("%Y-%m-%d", "%Y/%m/%d", "%d/%m/%Y", "%m/%d/%y", "%d.%m.%Y", "%d %B %Y", "%b %d, %Y"),
        *("%d-%b-%y", "%d%b%Y", "%A, %B %d, %Y", "%Y%m%d", "%Y-%m-%dT%H:%M:%SZ"),
        *("%m/%d/%Y %I:%M %p", "%Y-%m-%d 05:30:00+05:30"),
    ],
)
def test_dates_are_days_since_the_first(spelling):
    days = pd.to_datetime(["2024-03-02", "2024-02-28", "2025-02-28"])
    inputs = learnt(*days.strftime(spelling), "")
    assert inputs.X[:3, 0].tolist() == [3, 0, 366] and inputs.design.origins == {"x": "2024-02-28"}


def test_spaces_within_amounts_and_dates_are_no_delimiters():
    frame = rm.read_table(io.StringIO("day,load\n3 Jan 2024,15 kg\n4 Jan 2024,25 kg\n"))
    assert frame["load"].tolist() == [15, 25] and frame["day"].dt.day.tolist() == [3, 4]


def test_the_user_names_the_order_of_day_and_month():
    cells = "01/02/2024", "01/03/2024"
    assert [learnt(*cells, date_order=order).X[1, 0] for order in ("dmy", "mdy")] == [29, 1]


def test_new_rows_keep_the_fitted_codes_levels_and_unit():
    design = learnt("1.1", "1.10", "1.2", formula="y ~ C(x)").design
    assert new_rows(design, table("1.10"), "raise")[1].tolist() == [[1, 0]]
    assert learnt("2", "2.0", "3", formula="y ~ C(x)").design.terms == ["x[3]"]
    assert 'not_missing="NA"' in learnt("EU", "NA", "APAC").table.notes[0]
    design = learnt("EU", "NA", not_missing="NA").design
    assert new_rows(design, table("NA"), "raise")[1].tolist() == [[1]]
    with pytest.raises(ValueError, match='is in "g", but the model was fitted in "kg"'):
        new_rows(learnt("1 kg", "2 kg").design, table("5 g"), "raise")


def test_a_data_frame_has_the_types_that_a_formula_would_give():
    text = "n,x,code,twin,day,flag,bad,id\n1,$2.50,01,1.1,3 Jan 2024,true,1,9007199254740993\n"
    text += "2,,02,1.10,,FALSE,oops,2\n"
    with pytest.warns(UserWarning, match='line 3, column "bad".*stays text'):
        frame = rm.read_table(io.StringIO(text))
    assert [kind.kind for kind in frame.dtypes] == list("ifOOMbOO")
    first = [1, 2.5, "01", "1.1", pd.Timestamp("2024-01-03"), True, "1", "9007199254740993"]
    assert frame.iloc[0].tolist() == first and frame.iloc[1].isna().sum() == 2


def test_hidden_sheets_are_passed_over_and_merged_cells_fill_their_rows():
    book = openpyxl.Workbook()
    for row in ["g", "y"], ["old", 1], ["old", 2], ["old", 3]:
        book.active.append(row)
    book.active.sheet_state, sheet = "hidden", book.create_sheet("new")
    cells = {"B2": "Title", "B3": "g", "C3": "y", "B4": "a", "B6": "b", "C4": 1, "C5": 2, "C6": 3}
    for place, value in cells.items():
        sheet[place] = value
    for merged in "B2:C2", "B4:B5":
        sheet.merge_cells(merged)
    book.active = sheet
    book.save(saved := io.BytesIO())
    for options, expected in ({}, ["a", "a", "b"]), ({"sheet": "Sheet"}, ["old"] * 3):
        assert rm.read_table(io.BytesIO(saved.getvalue()), **options)["g"].tolist() == expected


PACKERS = {
    "gzip": gzip.compress,
    "bzip2": bz2.compress,
    "xz": lzma.compress,
    "zstd": lambda raw: pa.compress(raw, "zstd", asbytes=True),
    "zip": lambda raw: zipped(**{"in/a.csv": raw, "__MACOSX/in/._a.csv": b"\0"}),
}


@pytest.mark.parametrize("kind", PACKERS)
def test_a_compressed_file_is_read_within_the_limit(kind, monkeypatch):
    assert read_table(io.BytesIO(PACKERS[kind](CLEAN))).numbers("y").tolist() == [1.5, 3.5]
    monkeypatch.setattr(kinds, "MAX_BYTES", 1000)
    with pytest.raises(ValueError, match="once unpacked; the limit is 1,000"):
        read_table(io.BytesIO(PACKERS[kind](CLEAN * 100)))


@pytest.mark.parametrize("write", [pd.DataFrame.to_parquet, pd.DataFrame.to_feather])
def test_arrow_files_are_read_within_the_limit(write, tmp_path, monkeypatch):
    write(pd.DataFrame({"y": [1.5] * 1000}), tmp_path / "data")
    assert read_table(tmp_path / "data").numbers("y").sum() == 1500
    monkeypatch.setattr(typed, "MAX_BYTES", 5000)
    with pytest.raises(ValueError, match="once unpacked; the limit is 5,000"):
        read_table(tmp_path / "data")


def test_standard_input(monkeypatch):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(gzip.compress(CLEAN))))
    found = read_table("-")
    assert (found.source, found.numbers("x").tolist()) == ("standard input", [2, 4])


@pytest.mark.parametrize(
    ("content", "kind"),
    [
        (b"%PDF-1.7\n", "a PDF document"),
        (b'[{"y": 1}]', "JSON"),
        (b"<html><table>", "a web page"),
        (pickle.dumps([1]), "a Python pickle"),
        (gzip.compress(b"SQLite format 3\0"), "an SQLite database"),
        (zipped(**{"word/document.xml": b""}), "a Word"),
        (zipped(a=CLEAN, b=CLEAN), r'a zip archive of 2 files \("a", "b"\)'),
        (b"$FL2@(#) SPSS DATA FILE", "cannot be read as a file of SPSS"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_an_unreadable_file_is_named_by_its_kind(content, kind):
    with pytest.raises(ValueError, match=kind):
        read_table(io.BytesIO(content))


@pytest.mark.parametrize("write", [pyreadstat.write_dta, pyreadstat.write_sav])
def test_stata_and_spss_files_keep_their_labels(write, tmp_path):
    days = pd.to_datetime(["2024-01-03", "2024-02-01", "2024-03-01"])
    frame = pd.DataFrame({"grade": [2, 1, np.nan], "pay": [5.5, 99, 7], "day": days.date})
    labels = {"grade": {1: "low", 2: "high"}, "pay": {99: "refused"}}
    write(frame, tmp_path / "data", column_labels={"pay": "Pay"}, variable_value_labels=labels)
    with pytest.warns(UserWarning, match="99 is refused"):
        found = rm.read_table(tmp_path / "data")
    assert found["grade"].cat.categories.tolist() == ["low", "high"]
    assert found["grade"].cat.codes.tolist() == [1, 0, -1] and found["pay"].tolist() == [5.5, 99, 7]
    assert (found["day"] == days).all() and found.attrs["labels"] == {"pay": "Pay"}
    assert read_table(tmp_path / "data").numbers("grade")[:2].tolist() == [2, 1]


def test_a_sas_file_and_the_extra_that_it_needs(tmp_path, monkeypatch):
    pyreadstat.write_xport(pd.DataFrame({"y": [1.5, 2]}), tmp_path / "data")
    assert rm.read_table(tmp_path / "data")["y"].tolist() == [1.5, 2]
    monkeypatch.setitem(sys.modules, "pyreadstat", None)
    with pytest.raises(ValueError, match=r"SAS.*robmix\[formats\]"):
        rm.read_table(tmp_path / "data")


def test_files_written_by_r(run_r, tmp_path):
    code = """d <- data.frame(n = c(1L, NA), day = as.Date(c("2024-01-03", NA)), s = c("é", NA),
        g = factor(c("high", "low"), c("low", "high"), ordered = TRUE), b = c(TRUE, NA),
        t = as.POSIXct("2024-01-03 12:00", tz = "UTC"))
    class(d) <- c("tbl_df", "tbl", "data.frame"); other <- cars
    saveRDS(d, file.path(to, "a")); save(d, other, file = file.path(to, "b"), compress = "xz"); 0"""
    run_r("stats", code.replace("é", "\\u00e9"), to=str(tmp_path))
    for found in rm.read_table(tmp_path / "a"), rm.read_table(tmp_path / "b", sheet="d"):
        day, noon = pd.to_datetime(["2024-01-03 00:00", "2024-01-03 12:00"])
        assert found.iloc[0].tolist() == [1, day, "é", "high", "TRUE", noon]
        assert found.iloc[1].isna().sum() == 4 and found["g"].min() == "low"
    with pytest.raises(ValueError, match='the data frames "d", "other"'):
        rm.read_table(tmp_path / "b")

"""Files as people save them give the numbers of a clean file, or a message with the cause."""

import io
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest

from robmix._tables import limits
from robmix._tables.design import Design
from robmix._tables.learning import learn, numeric_columns
from robmix._tables.table import read_table

FRAME = pd.DataFrame(
    {
        "y": [1.5, -2.25, 3.125, 1234.5, 0.001, 6.0],
        "unit price": [10, 20, 30, 40, 50, 60],
        "city": ["Köln", "Zürich", "Köln", "Zürich", "Köln", "a, b; c"],
    }
)
CLEAN = FRAME.to_csv(index=False, lineterminator="\n")
GERMAN = FRAME.to_csv(index=False, sep=";", decimal=",", lineterminator="\n")


def workbook(**sheets):
    book, saved = openpyxl.Workbook(), io.BytesIO()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(saved)
    return saved.getvalue()


ROWS = [list(FRAME), *FRAME.to_numpy().tolist()]
SAVED = {
    "clean": CLEAN,
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "utf-16": FRAME.to_csv(index=False, sep="\t").encode("utf-16"),
    "utf-16 without a mark": CLEAN.encode("utf-16-be"),
    "windows": GERMAN.replace("\n", "\r\n").encode("cp1252"),
    "old mac": CLEAN.replace("\n", "\r"),
    "decimal commas": GERMAN,
    "quoted decimal commas": FRAME.to_csv(index=False, decimal=","),
    "thousands": CLEAN.replace("1234.5", '"1,234.5"'),
    "german thousands": GERMAN.replace("1234,5", "1.234,5"),
    "declared delimiter": "sep=;\n" + GERMAN,
    "title": "Sales, by city\n\n" + CLEAN,
    "padded title": "Sales;;\nYear;2024;\n;;\n" + GERMAN,
    "comments": "# from the till\n" + CLEAN + "# end\n",
    "savetxt": "# " + CLEAN,
    "empty rows": CLEAN.replace("\n", "\n\n,,\n"),
    "trailing delimiters": CLEAN.replace("\n", ",\n"),
    "spaces and case": CLEAN.replace("y,unit price,city", " Y , Unit_Price,CITY "),
    "write.csv": FRAME.to_csv(),
    "write.table": FRAME.to_csv(sep=" ", index_label=False, quoting=2),
    "totals": FRAME[["city", "y", "unit price"]].to_csv(index=False) + "Total,1243,210\n",
    "totals named last": CLEAN + "1243,210,Total\n",
    "averages": FRAME.iloc[:, ::-1].to_csv(index=False) + "Sum,210,1243\nMax,60,1234.5\n",
    "footer": CLEAN + "(6 rows)\n",
    "padded footer": GERMAN + ";;\nSource: the till;;\nPrices in EUR;;\n",
    "comment with a comma": CLEAN.replace("\n6.0", "\n# late, by post\n6.0"),
    "header twice": CLEAN.replace("\n6.0", "\ny,unit price,city\n6.0"),
    "wide digits": CLEAN.replace("-2.25", "\uff0d\uff12\uff0e\uff12\uff15"),
    "parquet of bytes": FRAME.assign(city=FRAME["city"].str.encode("utf-8")).to_parquet(),
    "unicode minus": CLEAN.replace("-", "\u2212"),
    "xlsx": workbook(data=ROWS),
    "xlsx with a title": workbook(about=[["Read me"]], data=[[], ["Sales"], [], *ROWS]),
    "parquet": FRAME.set_axis(list("abcdef")).astype({"city": "category"}).to_parquet(),
}


@pytest.fixture
def read(tmp_path):
    def run(content, *wanted, **options):
        path = tmp_path / "sales.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_table(path, wanted, **options)

    return run


@pytest.mark.parametrize("wanted", [(), ("y", "unit price")])
@pytest.mark.parametrize("name", SAVED)
def test_every_way_of_saving_gives_the_same_table(read, name, wanted):
    table = read(SAVED[name], *wanted)
    assert len(table.names) == 3 and len(numeric_columns(table)) == 2
    assert table.numbers("y").tolist() == FRAME["y"].tolist()
    assert table.numbers("unit price").tolist() == FRAME["unit price"].tolist()
    assert table.labels("city").tolist() == FRAME["city"].tolist()


@pytest.mark.parametrize("text", ["x\n1,5\n2,25\n3\n", "Title\n\nx\n1.5\n2.25\n3\n"])
def test_one_column(read, text):
    assert read(text).numbers("x").tolist() == [1.5, 2.25, 3]


@pytest.mark.parametrize("text", ["x\noops\n1\n2\n3\n", "g,x\na,oops\nb,1\nc,2\nd,3\n"])
def test_a_word_in_the_first_row_is_not_taken_for_the_header(read, text):
    with pytest.raises(ValueError, match='line 2, column "x": "oops"'):
        read(text).numbers("x")


def test_dates_and_words_are_not_clustered(read):
    table = read("day,name,2020,2021\n2024-01-01,a,1,2\n2024-01-02,b,3,4\n2024-01-03,c,5,6\n")
    assert numeric_columns(table) == ["2020", "2021"] and '"day", "name"' in table.notes[1]
    assert "line 1 was taken for the header" in table.notes[0]


def test_a_column_that_counts_the_rows_is_not_clustered(read):
    table = read("id,year,x\n" + "".join(f"{i + 1},{2000 + i},{i % 3}\n" for i in range(12)))
    assert numeric_columns(table) == ["year", "x"] and '"id"' in table.notes[0]


@pytest.mark.parametrize(
    ("first", "last", "skipped"),
    [("a", "Mean", True), ("a", "Max", False), ("Average", "Average", False)],
)
def test_a_last_row_is_skipped_only_if_it_is_a_statistic(read, first, last, skipped):
    table = read(f"g,x\n{first},1\n" + "b,2\n" * 30 + f"{last},3\n", "x")
    assert (len(table.lines), len(table.notes)) == (32 - skipped, skipped)


def test_a_few_new_rows_keep_a_level_named_average(read):
    assert len(read("grade,x\nPoor,1\nAverage,2\n", "grade", "x").lines) == 2


def test_missing_values_are_left_out_and_counted(read):
    spellings = ["", "NA", "n/a", "NaN", "null", "None", "#N/A", ".", "?", "-", "-999.0"]
    text = "x,y\n1,2\n" + "".join(f"3,{cell}\n" for cell in spellings) + "4,5\n"
    table = read(text, missing=["-999"])
    assert table.lines[learn(Design(None, ["x", "y"]), table)].tolist() == [2, 14]
    assert 'Left out 11 of 13 rows with missing values (11 in "y")' in table.notes[-1]


def test_none_is_a_level_among_words(read):
    assert read("x,pain\n1,None\n2,Mild\n3,NA\n").labels("pain").tolist() == ["None", "Mild", ""]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ('Title\n\nx,y\n1,2\n\n3,"12,5 EUR"\n', 'line 6, column "y": "12,5 EUR" is not a number'),
        ("x,y\n1,oops\n2,3\n4,5\n", 'line 2, column "y": "oops" is not a number'),
        ('x,y\n"a\nb",2\nc,1_000\n', 'line 4, column "y": "1_000" is not a number'),
        (workbook(s=[[], ["x", "y"], [1, 2], [2, "oops"]]), 'row 4, column "y": "oops"'),
        ("x,y\n1,2\n2,1e999\n", "line 3.*infinite"),
        ("x;y\n1;1.234\n2;2.345\n", r'line 2.*"1.234" could be 1.234 or 1234.*decimal='),
        ('x,y\n1,"1,234"\n2,"2,345"\n', r"could be 1234 or 1.234"),
        ("x;y\n1;1,5\n2;2,5\n3;3.5\n", 'line 4.*"3.5" is not a number with the decimal mark ","'),
        ("x,y\n1,2\n2,3,5\n4,5\n", "line 3: the header has 2 cells, but this row has 3"),
        ("x,y,z\n1,2,3\n2,3\n4,5,6\n", "line 3: the header has 3 cells, but this row has 2"),
        ('y,x\n1,a\n2,"b\n3,c\n4,d\n', "line 3: a quotation mark is not closed"),
        ("y,y\n1,2\n", '"y" could be any of columns 1, 2'),
        ("x,yy\n1,2\n", 'no column "y". Did you mean "yy"'),
        ("1.5,2\n3,4\n5,6\n", "no header"),
        ("".join(f"{i},{i % 7},{'ab'[i % 2]}\n" for i in range(30)), "no header"),
        ("y,x\n1,2\n3,4\noops,\n", 'line 4, column "y": "oops" is not a number'),
        ("x,y\n1,2\n3,4\n5", "line 4: the header has 2 cells, but this row has 1"),
        ("x,y\n", "no rows"),
        ("\n\n", "is empty"),
        ("x,y\nö,1\n".encode() + b"\xff,2\n", "line 3: a byte here is not UTF-8"),
        (b"\x1f\x8b\x08\x00\x00\x00\x00\x00\x00\x03abc", "cannot be read as a compressed file"),
        (SAVED["xlsx"][:900], "cannot be read as a workbook"),
        (SAVED["parquet"][:900], "cannot be read as Parquet"),
    ],
    ids=lambda value: value[:30] if isinstance(value, str) else "bytes",
)
def test_a_fault_is_named_with_its_place(read, content, message):
    with pytest.raises(ValueError, match=f"sales.csv.*{message}"):
        read(content, "y").numbers("y")


def test_the_file_or_the_user_settles_an_ambiguous_mark(read):
    assert read("x;y\n0,5;1.234\n2;2.345\n").numbers("y").tolist() == [1234, 2345]
    assert read("x;y\n0.5;1.234\n2;2.345\n").numbers("y").tolist() == [1.234, 2.345]
    assert read("x;y\n1;1.234\n2;2.345\n", decimal=",").numbers("y").tolist() == [1234, 2345]


def test_numbers_stored_as_text_do_not_change_a_workbooks_real_numbers(read):
    table = read(workbook(s=[["x", "y"], ["0,5", 1.234], ["1,5", 2.345]]))
    assert table.numbers("x").tolist() == [0.5, 1.5]
    assert table.numbers("y").tolist() == [1.234, 2.345]


def test_guesses_are_said_aloud(read):
    assert "Windows-1252" in read(SAVED["windows"]).notes[0]
    assert "line 3 is the header" in read(SAVED["title"]).notes[0]
    assert '"data" was read' in read(SAVED["xlsx with a title"]).notes[0]
    table = read("x;y\n0,5;1.234\n2;2.345\n")
    assert table.numbers("y")[0] == 1234 and '"1.234" was read as 1234' in table.notes[0]
    assert read(CLEAN).notes == []
    assert read("люди,y\n2,1\n".encode("cp1251"), encoding="cp1251").names[0] == "люди"


def test_a_long_file_keeps_its_digits_and_lines(read):
    values = np.random.default_rng(0).normal(1e9, 1, 120_000)
    table = read("y,x\n" + "".join(f"{value!r},1\n" for value in values.tolist()))
    assert (table.numbers("y") == values).all() and table.lines[-1] == 120_001


def test_sizes_beyond_the_limits_are_refused(read):
    with pytest.raises(ValueError, match="rows; the limit is 20,000,000"):
        read("x\n" + "1\n" * (limits.MAX_ROWS + 1))
    with pytest.raises(ValueError, match="10,001 columns; the limit is 10,000"):
        read(",".join(["x"] * 10_001) + "\n" + ",".join(["1"] * 10_001))


def test_a_wide_file_is_read(read):
    table = read(",".join(f"x{j}" for j in range(9000)) + "\n" + ",".join(["1"] * 9000))
    assert table.numbers("X8999").tolist() == [1]


def test_a_cell_in_a_far_corner_is_refused_before_the_sheet_is_built(read):
    source, saved = zipfile.ZipFile(io.BytesIO(SAVED["xlsx"])), io.BytesIO()
    far = b'<row r="1048576"><c r="XFD1048576"><v>1</v></c></row></sheetData>'
    with zipfile.ZipFile(saved, "w") as archive:
        for name in source.namelist():
            archive.writestr(name, source.read(name).replace(b"</sheetData>", far))
    with pytest.raises(ValueError, match="cells; the limit"):
        read(saved.getvalue())

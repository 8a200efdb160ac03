"""A large file is split in blocks and written by columns, to the same effect as cell by cell."""

import io
import random

import numpy as np
import pytest

from robmix._cli.rows import Answer
from robmix._cli.rows_csv import spelt, write_rows
from robmix._tables import delimited, layout
from robmix._tables.frame import to_frame
from robmix._tables.table import read_table

CELLS = [
    *("", " ", "NA", "n/a", ".", "-", "nan", "nan(1)", "inf", "1e999", "1_0", "0x10", "+1", "007"),
    *("1,5", "1.234", "1.5 ", "\u00a02.5", "\t3", "\u0661", "\ufeff1", "$5", "-999", "#", "# note"),
    *('"', '""', '"1.5"', ' "1.5"', '"1,5"', '"a;b"', '"a""b"', 'a"b', '"a"b', '"a\nb"', '"a\n'),
    *("=1+1", " @x", "\u2003-x", "K\u00f6ln", "Total", "x", "y", "2024-01-31", "x" * 140_000),
]


def messy_file(rng):
    delimiter, mark = rng.choice([",.", ",.", ";,", "\t.", "|."])
    kinds = [
        lambda: f"{rng.gauss(0, 9):.{digits}f}".replace(".", mark),
        lambda: str(rng.randrange(50)),
        lambda: rng.choice(["north", '"south"', " east"]),
    ]
    digits, columns = rng.choice([1, 3, 12]), rng.choices(kinds, k=rng.randint(1, 4))
    header = list("xyzw")[: len(columns)]
    rows = [[cell() for cell in columns] for _ in range(120)]
    for _ in range(rng.randrange(4)):
        rng.choice(rows)[rng.randrange(len(header))] = rng.choice(CELLS)
    if rng.random() < 0.4:
        odd = [
            [],
            [""] * len(header),
            header,
            ["# note"],
            ["#", *[""] * (len(header) - 1)],
            ["1"] * 5,
        ]
        rows.insert(rng.randrange(len(rows)), rng.choice(odd))
    rows += rng.choice([[], [], [["Total", *["1"] * (len(header) - 1)]], [[], ["Source: us"]]])
    rows += [[""] * len(header)] * rng.choice([0, 0, 40])
    return "\n".join(map(delimiter.join, [header, *rows])) + rng.choice(["", "\n"])


def outcome(text):
    """All that a user could see of the file, and whether it went in blocks."""
    try:
        table = read_table(io.StringIO(text), missing=[-999])
    except ValueError as error:
        return str(error), False
    frame, written = to_frame(table), io.StringIO()
    write_rows(written, table, {"n": Answer(table.lines > 0, table.lines)})
    seen = frame.to_csv(), list(frame.dtypes), table.notes, written.getvalue()
    return seen, table.columns[0].is_packed


def test_blocks_give_what_single_rows_give(monkeypatch):
    monkeypatch.setattr(layout, "_HEAD_ROWS", 10)
    monkeypatch.setattr(layout, "_FOOT_ROWS", 4)
    files = [messy_file(random.Random(seed)) for seed in range(100)]
    expected, packed = zip(*map(outcome, files), strict=True)
    assert not any(packed)
    for name, size in ("_STRETCH", 200), ("_FIRST_STRETCH", 30), ("_FEWEST_ROWS", 5):
        monkeypatch.setattr(delimited, name, size)
    found, packed = zip(*map(outcome, files), strict=True)
    assert found == expected and sum(packed) > 50


def test_a_large_file_keeps_every_digit_and_names_the_line_of_a_bad_cell():
    values = np.random.default_rng(0).normal(size=(60_000, 2)) * [1, 1e-200]
    lines = ["a,b", *(f"{a!r},{b!r}" for a, b in values.tolist()), "Total,0"]
    table = read_table(io.StringIO("\n".join(lines)))
    assert table["a"].is_packed and "line 60002" in table.notes[0]
    assert (np.column_stack([table.numbers("a"), table.numbers("b")]) == values).all()
    lines[30_000] = "1,twelve"
    with pytest.raises(ValueError, match='line 30001, column "b": "twelve" is not a number'):
        read_table(io.StringIO("\n".join(lines))).numbers("b")


def test_numbers_are_spelt_as_python_spells_them():
    rng = np.random.default_rng(0)
    powers = 10.0 ** np.arange(-20, 25)
    values = np.concatenate(
        [
            rng.integers(2**64, size=5000, dtype=np.uint64).view(np.float64),
            (rng.normal(size=(100, 1)) * powers).ravel(),
            (rng.normal(size=(20, 1)) * powers).round().ravel(),
            *(np.nextafter(powers, to) for to in (0, powers, np.inf)),
            [0.0, -0.0, np.inf, -np.inf, np.nan, 5e-324],
        ]
    )
    for some in values, np.arange(-3, 3), np.arange(5) > 1, np.empty(0):
        with np.errstate(invalid="ignore"):
            assert spelt(some).to_pylist() == list(map(str, some.tolist()))

"""Write the tutorial's invented spreadsheet, and draw its pictures by running its examples."""

import contextlib
import re
import shutil
import tempfile
from datetime import date, timedelta
from pathlib import Path

import numpy as np
import openpyxl
from matplotlib import pyplot
from PIL import Image

ROOT = Path(__file__).parents[1]
_ROWS = 180
_PREMIUMS = {"Centre": 150, "Harbour": 60, "Suburb": 0}
_PICTURES = ("rents-data.png", "rents-fit.png")


def write_spreadsheet(path: Path) -> None:
    rng, book = np.random.default_rng(0), openpyxl.Workbook()
    for heading in ["Rents of flats (invented)"], [], ["signed", "district", "area", "rent"]:
        book.active.append(heading)
    for row in range(_ROWS):
        district, area = str(rng.choice(list(_PREMIUMS))), int(rng.integers(30, 121))
        if rng.random() < 0.35:  # a regulated lease
            rent = 150 + 6 * area + rng.normal(0, 30)
        else:
            rent = 100 + 13 * area + _PREMIUMS[district] + rng.normal(0, 70)
        rent *= 3 if row % 45 == 20 else 1  # typed for a quarter
        signed = date(2024, 1, 1) + timedelta(2 * row)
        book.active.append(
            [signed, district, "n/a" if row % 70 == 9 else f"{area} m²", round(rent)]
        )
    book.save(path)


def draw_pictures() -> None:
    page = (ROOT / "docs" / "tutorial.md").read_text(encoding="utf-8")
    pyplot.switch_backend("agg")
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        shutil.copytree(ROOT / "examples", "examples")
        exec("\n".join(re.findall(r"^```python\n(.*?)^```$", page, re.MULTILINE | re.DOTALL)), {})
    for number, name in zip(pyplot.get_fignums(), _PICTURES, strict=True):
        path = ROOT / "docs" / "pictures" / name
        pyplot.figure(number).savefig(path, dpi=80)
        few_colours = Image.open(path).convert("RGB").quantize(128, Image.Quantize.FASTOCTREE)
        few_colours.save(path, optimize=True)


if __name__ == "__main__":
    write_spreadsheet(ROOT / "examples" / "rents.xlsx")
    draw_pictures()

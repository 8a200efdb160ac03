"""A fit's report as one HTML file that needs nothing else."""

import base64
import io
import textwrap
import warnings
from pathlib import Path
from typing import Any

import numpy as np
from jinja2 import Environment, StrictUndefined
from matplotlib import rc_context

from robmix import __version__
from robmix._display import notes
from robmix._display.choice import set_aside, verdict
from robmix._display.layout import Summary
from robmix._display.plot import draw
from robmix._tables.analysis import Analysis

_LISTED_OUTLIERS = 50
_LISTED_COLUMNS = 10


def _picture(analysis: Analysis) -> str:
    """SVG in base 64. Its text stays text, so the browser's fonts set any script."""
    svg = io.BytesIO()
    with rc_context({"svg.fonttype": "none", "svg.hashsalt": "robmix"}), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph|Matplotlib currently does not support")
        draw(analysis).savefig(svg, format="svg", dpi=150, metadata={"Date": None})
    return base64.b64encode(svg.getvalue()).decode()


def _outliers(analysis: Analysis) -> list[list[Any]]:
    """A heading, and the first outliers as the table has them."""
    table, parsed = analysis.table, analysis.design.parsed
    shown = np.flatnonzero(analysis.fit.outliers)[:_LISTED_OUTLIERS]
    names = list(dict.fromkeys([*parsed.response.columns(), *parsed.columns()]))[:_LISTED_COLUMNS]
    if table is None or analysis.rows is None:
        values = np.column_stack([part[shown] for part in analysis.data[::-1]])
        unit, places = "row", shown
        cells = [[f"{value:.6g}" for value in column] for column in values.T[: len(names)]]
    else:
        rows = np.flatnonzero(analysis.rows)[shown]
        unit, places = table.unit, table.lines[rows]
        cells = [table[name].text(rows).tolist() for name in names]
    body = zip(places, *cells, analysis.fit.labels[shown], strict=True)
    return [[unit, *names, "nearest component"], *map(list, body)]


def render_page(analysis: Analysis, summary: Summary) -> str:
    model, fit = analysis.model, analysis.fit
    template = Path(__file__).with_name("page.html").read_text(encoding="utf-8")
    environment = Environment(autoescape=True, undefined=StrictUndefined, trim_blocks=True)
    columns = textwrap.shorten(", ".join(analysis.names), 120, placeholder=" ...")
    subject = columns if analysis.y is None else f"{analysis.response} ~ {columns}"
    said = [*notes.cautions(model), *notes.on_table(analysis)]
    heading, *outliers = _outliers(analysis)
    groups = set_aside(model)
    return environment.from_string(template).render(
        file=analysis.table and not analysis.table.in_memory and Path(analysis.table.source).name,
        subject=model.design.formula or subject,
        n_rows=len(fit.labels),
        weights=fit.weights,
        reasons=[
            *verdict(fit),
            *(groups.remarks if groups else ()),
        ],
        notes=map(analysis.worded, said),
        picture=_picture(analysis),
        summary=summary.as_html(),
        n_outliers=int(fit.outliers.sum()),
        outlier_header=heading,
        outliers=outliers,
        seed=analysis.seed if isinstance(analysis.seed, int) else None,
        version=__version__,
    )

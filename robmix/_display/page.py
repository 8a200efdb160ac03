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
from robmix._display.subjects import wild_ones
from robmix._tables.analysis import Analysis
from robmix._tables.formula import PER_ROW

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
    first = parsed.columns_of("response", *PER_ROW)
    names = list(dict.fromkeys([*first, *parsed.columns()]))[:_LISTED_COLUMNS]
    if table is None or analysis.rows is None:
        columns = [*analysis.data[1:], *analysis.extras.values(), *analysis.X.T][: len(names)]
        cells = [
            [f"{v:.6g}" if type(v) is float else v for v in c[shown].tolist()] for c in columns
        ]
    else:
        cells = [table[name].text(np.flatnonzero(analysis.rows)[shown]).tolist() for name in names]
    if "groups" in analysis.extras:
        names.append("wild")
        cells.append(np.where(analysis.fit.wild_rows[shown], "row", "subject").tolist())
    unit, places = analysis.places
    body = zip(places[shown], *cells, analysis.fit.labels[shown], strict=True)
    return [[unit, *names, "nearest component"], *map(list, body)]


def render_page(analysis: Analysis, summary: Summary) -> str:
    model, fit = analysis.model, analysis.fit
    template = Path(__file__).with_name("page.html").read_text(encoding="utf-8")
    environment = Environment(autoescape=True, undefined=StrictUndefined, trim_blocks=True)
    columns = textwrap.shorten(", ".join(analysis.names), 120, placeholder=" ...")
    subject = columns if analysis.y is None else f"{analysis.response} ~ {columns}"
    gates = f", with gates {model.design.gates}" if model.design.gates else ""
    said = [*notes.cautions(model), *notes.on_table(analysis)]
    heading, *outliers = _outliers(analysis)
    sections = filter(None, (wild_ones(model, analysis), set_aside(model)))
    return environment.from_string(template).render(
        file=analysis.table and not analysis.table.in_memory and Path(analysis.table.source).name,
        subject=(model.design.formula or subject) + gates,
        n_rows=len(fit.labels),
        weights=fit.weights,
        reasons=[*verdict(fit), *(said for one in sections for said in one.remarks)],
        notes=map(analysis.worded, said),
        picture=_picture(analysis),
        summary=summary.as_html(),
        n_outliers=int(fit.outliers.sum()),
        outlier_header=heading,
        outliers=outliers,
        seed=analysis.seed if isinstance(analysis.seed, int) else None,
        version=__version__,
    )

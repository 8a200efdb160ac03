"""A fit's report as one HTML file that needs nothing else."""

import base64
import io
import textwrap
import warnings
from pathlib import Path

import numpy as np
from jinja2 import Environment, StrictUndefined
from matplotlib import rc_context

from robmix import __version__
from robmix._cli.fitting import Analysis
from robmix._display.plot import draw
from robmix._display.summary import cautions
from robmix._display.tables import Summary
from robmix._display.view import View

_LISTED_OUTLIERS = 50
_LISTED_COLUMNS = 10


def _picture(view: View) -> str:
    """SVG in base 64. Its text stays text, so the browser's fonts set any script."""
    svg = io.BytesIO()
    with rc_context({"svg.fonttype": "none", "svg.hashsalt": "robmix"}), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph|Matplotlib currently does not support")
        draw(view).savefig(svg, format="svg", dpi=150, metadata={"Date": None})
    return base64.b64encode(svg.getvalue()).decode()


def render_page(analysis: Analysis, summary: Summary) -> str:
    table, design, fit = analysis.table, analysis.model.design, analysis.model.fit
    names = analysis.model.terms
    if design is not None:
        names = [*design.parsed.response.columns(), *design.parsed.columns()]
    flagged = np.flatnonzero(analysis.rows)[fit.outliers]
    shown = flagged[:_LISTED_OUTLIERS]
    columns = {name: table.cells(table.find(name), shown) for name in names[:_LISTED_COLUMNS]}
    template = Path(__file__).with_name("page.html").read_text(encoding="utf-8")
    environment = Environment(autoescape=True, undefined=StrictUndefined, trim_blocks=True)
    return environment.from_string(template).render(
        file=Path(table.source).name,
        subject=textwrap.shorten(", ".join(names), 120, placeholder=" ...")
        if design is None
        else design.formula,
        n_rows=len(fit.labels),
        weights=fit.weights,
        notes=[*cautions(analysis.view), *table.notes],
        picture=_picture(analysis.view),
        summary=summary.as_html(),
        n_outliers=len(flagged),
        outlier_header=[table.unit, *columns, "nearest component"],
        outliers=list(
            zip(table.lines[shown], *columns.values(), fit.labels[fit.outliers], strict=False)
        ),
        seed=analysis.seed,
        version=__version__,
    )

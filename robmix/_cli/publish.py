"""Print a fit, and write its folder."""

import json
from contextlib import ExitStack
from pathlib import Path

from robmix._cli.console import say
from robmix._cli.rows import answer
from robmix._cli.targets import FILES, writing
from robmix._display.layout import Summary
from robmix._display.notes import cautions
from robmix._display.progress import working
from robmix._display.record import record
from robmix._display.summary import describe
from robmix._tables.analysis import Analysis
from robmix._tables.model import model_json


def _write_folder(analysis: Analysis, summary: Summary, out: Path) -> None:
    # Arrow and matplotlib take longer to load than a fit does.
    from robmix._cli.rows_csv import write_rows
    from robmix._display.page import render_page

    assert analysis.table is not None
    texts = {
        "model.json": model_json(analysis.model, analysis.precision),
        "table.tex": summary.as_latex(),
        "report.html": render_page(analysis, summary),
    }
    answers = answer(analysis.model, analysis, analysis)
    with ExitStack() as stack:  # no file is replaced until all are written
        files = {name: stack.enter_context(writing(out / name)) for name in FILES}
        write_rows(files["rows.csv"], analysis.table, answers, analysis.threads)
        for name, file in files.items():
            file.write(texts.get(name, ""))
            file.flush()


def publish(analysis: Analysis, level: float, as_json: bool, out: Path | None) -> None:
    with working("Computing standard errors"):
        summary = describe(analysis.model, level, analysis)
    for caution in cautions(analysis.model):
        say(f"Warning: {analysis.worded(caution)}")
    if out is not None:
        with working("Writing the report"):
            _write_folder(analysis, summary, out)
        say(f"Wrote {', '.join(FILES)} to {out}.")
    print(json.dumps(record(analysis, level), indent=1) if as_json else summary)

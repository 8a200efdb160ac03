"""The commands and their options. The work is imported only when it is asked for."""

import io
import sys
import warnings
from pathlib import Path
from typing import Annotated, Any

import typer

from robmix import __version__
from robmix._cli.console import say

app = typer.Typer(
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)


def _option(*flags: str, about: str, kind: str | None = None, panel: str = "Model") -> Any:
    return typer.Option(*flags, help=about, metavar=kind, rich_help_panel=panel)


def _reading(about: str, kind: str) -> Any:
    return _option(about=about, kind=kind, panel="Reading the file (detected unless given)")


Data = Annotated[Path, typer.Argument(help="A CSV, TSV, xlsx or Parquet file with a header.")]
Components = Annotated[
    str, _option("-k", "--components", about="How many components, or auto.", kind="N|auto")
]
Tuning = Annotated[
    list[str] | None,
    _option("--set", about="A constant of the method, such as gamma=0.3.", kind="NAME=VALUE"),
]
Weights = Annotated[
    str | None, _option(about="A column that says how many times each row counts.", kind="COLUMN")
]
Seed = Annotated[int, _option(about="Seed of the random starts.", panel="Search")]
Starts = Annotated[str, _option(about="How many starts.", kind="N|auto", panel="Search")]
MaxIter = Annotated[int, _option(about="Most iterations from one start.", panel="Search")]
Jobs = Annotated[int, _option(about="Threads; -1 is all. Results are the same.", panel="Search")]
Json = Annotated[bool, _option("--json", about="Print JSON in place of a table.", panel="Output")]
Folder = Annotated[
    Path | None,
    _option(
        about="Write report.html, table.tex, rows.csv and model.json here.",
        kind="DIR",
        panel="Output",
    ),
]
Sheet = Annotated[str | None, _reading("The sheet of a workbook.", "NAME")]
Encoding = Annotated[str | None, _reading("Such as utf-8, cp1251 or shift-jis.", "NAME")]
Delimiter = Annotated[str | None, _reading("One character, or tab.", "CHAR")]
Decimal = Annotated[str | None, _reading('The decimal mark: "." or ",".', "CHAR")]
Missing = Annotated[
    list[str] | None, _reading("One more spelling of a missing value, such as -999.", "TEXT")
]


def _show_version(asked: bool) -> None:
    if asked:
        print(f"robmix {__version__}")
        raise typer.Exit


@app.callback()
def robmix(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version.")
    ] = False,
) -> None:
    """Fit mixtures that outliers do not disturb: lines with fit, clusters with cluster."""


@app.command(epilog='Example: robmix fit ethanol.csv --formula "E ~ NOx" -k 2 --out ethanol-fit')
def fit(
    data: Data,
    formula: Annotated[str, _option("--formula", "-f", about="See above.", kind="TEXT")],
    components: Components = "2",
    method: Annotated[
        str,
        _option(
            about="auto needs no tuning. Also normal, t, pearson7, tle, bisquare, huber, "
            "gm-mallows, gm-schweppe, wce, laplace, trimmed-cwm; with --experts, mle and wce.",
            kind="NAME",
        ),
    ] = "auto",
    tuning: Tuning = None,
    equal_scale: Annotated[
        bool | None,
        _option("--equal-scale/--free-scale", about="One error scale for all lines, or one each."),
    ] = None,
    leverage: Annotated[
        str | None, _option(about="First trim rows whose predictors are outlying.", kind="mcd")
    ] = None,
    experts: Annotated[
        bool, _option("--experts", about="Let the components' weights depend on the predictors.")
    ] = False,
    weights: Weights = None,
    seed: Seed = 0,
    starts: Starts = "auto",
    max_iter: MaxIter = 2000,
    jobs: Jobs = -1,
    as_json: Json = False,
    out: Folder = None,
    sheet: Sheet = None,
    encoding: Encoding = None,
    delimiter: Delimiter = None,
    decimal: Decimal = None,
    missing: Missing = None,
) -> None:
    """Fit a mixture of regression lines, and flag the outliers.

    Formulas are written as in R: "y ~ x + log(z) + group + x:group".
    A dot stands for all other columns, and -1 drops the intercept.
    Text columns are categories; C(code) makes one of a numeric column.
    Transforms: log, log2, log10, log1p, exp, sqrt, abs, sin, cos, center,
    scale, poly(x, 2), and arithmetic inside I(x / z).
    Quote a name that holds signs: "y ~ 'weight (kg)'".
    """
    from robmix._cli import fitting, publish, settings, targets

    kind = "experts" if experts else "regression"
    chosen = settings.common(kind, components, method, tuning, seed, starts, max_iter, jobs)
    chosen |= settings.lines(kind, equal_scale, leverage)
    read = settings.reader(data, sheet, encoding, delimiter, decimal, missing)
    targets.check_folder(out, data)
    publish.publish(fitting.fit_lines(read, formula, weights, kind, chosen), as_json, out)


@app.command(epilog="Example: robmix cluster faithful.csv -k auto --out faithful-fit")
def cluster(
    data: Data,
    columns: Annotated[
        str | None, _option(about="The columns to use; all numeric ones if not given.", kind="A,B")
    ] = None,
    components: Components = "2",
    family: Annotated[
        str,
        _option(about="gaussian, t, pearson7, skew-normal, skew-t or gamma.", kind="NAME"),
    ] = "gaussian",
    method: Annotated[
        str, _option(about="auto needs no tuning. Also mle, lq, wce.", kind="NAME")
    ] = "auto",
    tuning: Tuning = None,
    weights: Weights = None,
    seed: Seed = 0,
    starts: Starts = "auto",
    max_iter: MaxIter = 2000,
    jobs: Jobs = -1,
    as_json: Json = False,
    out: Folder = None,
    sheet: Sheet = None,
    encoding: Encoding = None,
    delimiter: Delimiter = None,
    decimal: Decimal = None,
    missing: Missing = None,
) -> None:
    """Find clusters among the rows, and flag the outliers."""
    from robmix._cli import fitting, publish, settings, targets

    chosen = settings.common("density", components, method, tuning, seed, starts, max_iter, jobs)
    read = settings.reader(data, sheet, encoding, delimiter, decimal, missing)
    targets.check_folder(out, data)
    analysis = fitting.fit_clusters(read, columns, weights, chosen | {"family": family})
    publish.publish(analysis, as_json, out)


@app.command(epilog="Example: robmix predict ethanol-fit/model.json new.csv --out predicted.csv")
def predict(
    model: Annotated[Path, typer.Argument(help="The model.json that fit or cluster wrote.")],
    data: Data,
    as_json: Json = False,
    out: Annotated[
        Path | None, _option(about="Write to this file.", kind="FILE", panel="Output")
    ] = None,
    sheet: Sheet = None,
    encoding: Encoding = None,
    delimiter: Delimiter = None,
    decimal: Decimal = None,
    missing: Missing = None,
) -> None:
    """Apply a saved model to new rows, and print them as CSV with its answers.

    Lines need the response's column to give a row's component and outlier flag.
    """
    from robmix._cli import predicting, settings

    read = settings.reader(data, sheet, encoding, delimiter, decimal, missing)
    predicting.predict(model, data, read, as_json, out)


@app.command()
def init(
    directory: Annotated[Path, typer.Argument(help="Where to put it. Nothing is overwritten.")],
) -> None:
    """Set up the benchmark's workflow in a folder, for snakemake to run there."""
    from robmix._pipeline.scaffold import init_workflow

    written = init_workflow(directory)
    say(f"Wrote {len(written)} files to {directory}. There, run: snakemake --cores 2")


def main(arguments: list[str] | None = None) -> None:
    """Exit with 1 and one message for bad input, and with 2 for a wrong option."""
    for stream in sys.stdout, sys.stderr:
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    try:
        with warnings.catch_warnings():
            warnings.showwarning = lambda message, *_, **__: say(f"Warning: {message}")
            app(arguments, prog_name="robmix")
    except (ValueError, OSError) as error:
        say(f"Error: {error}")
        sys.exit(1)
    except MemoryError:
        say("Error: there is not enough memory for this file. Use fewer rows or columns.")
        sys.exit(1)

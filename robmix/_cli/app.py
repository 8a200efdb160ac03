"""The commands and their options. The work is imported only when it is asked for."""

import io
import sys
import warnings
from pathlib import Path
from typing import Annotated, Any

import typer
from typer.core import TyperCommand, TyperGroup

from robmix import __version__
from robmix._cli.console import say


class _PlainFlags:
    """Typer would show a flag as if it took a value of the type <bool>."""

    def get_params(self, ctx: Any) -> Any:
        parameters = super().get_params(ctx)  # type: ignore[misc]
        for parameter in parameters:
            if getattr(parameter, "is_flag", False):
                parameter.metavar = ""
        return parameters


class _Group(_PlainFlags, TyperGroup):
    pass


class _Command(_PlainFlags, TyperCommand):
    pass


app = typer.Typer(
    cls=_Group,
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)


def _option(*flags: str, about: str, kind: str | None = None, panel: str = "Model") -> Any:
    return typer.Option(*flags, help=about, metavar=kind, rich_help_panel=panel)


def _reading(about: str, kind: str) -> Any:
    return _option(about=about, kind=kind, panel="Reading the file (detected unless given)")


Data = Annotated[
    Path,
    typer.Argument(
        metavar="DATA",
        help="A table: CSV, xlsx, Parquet, Stata, SPSS, SAS or R. - is standard input.",
    ),
]
Components = Annotated[
    str,
    _option(
        "-k",
        "--components",
        about="How many components; auto or a range such as 1:6 chooses.",
        kind="N|A:B|auto",
    ),
]
Tuning = Annotated[
    list[str] | None,
    _option("--set", about="A constant of the method, such as gamma=0.3.", kind="NAME=VALUE"),
]
Weights = Annotated[
    str | None, _option(about="A column that says how many times each row counts.", kind="COLUMN")
]
Labels = Annotated[
    str | None,
    _option(about="Known classes, to compare with the components.", kind="COLUMN", panel="Output"),
]
Level = Annotated[float, _option(about="The level of the intervals.", kind="P", panel="Output")]
Seed = Annotated[int, _option(about="Seed of the random starts.", kind="N", panel="Search")]
Starts = Annotated[str, _option(about="How many starts.", kind="N|auto", panel="Search")]
MaxIter = Annotated[int, _option(about="Most iterations from one start.", kind="N", panel="Search")]
Jobs = Annotated[
    int, _option(about="Threads; -1 is all. Results are the same.", kind="N", panel="Search")
]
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
DateOrder = Annotated[str | None, _reading("How to read 01/02/2024.", "dmy|mdy|ymd")]
NotMissing = Annotated[
    list[str] | None, _reading("A level that is spelt like a missing value, such as NA.", "TEXT")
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


@app.command(
    cls=_Command,
    epilog='Example: robmix fit ethanol.csv --formula "E ~ NOx" -k 2 --out ethanol-fit',
)
def fit(
    data: Data,
    formula: Annotated[str, _option("--formula", "-f", about="See above.", kind="TEXT")],
    components: Components = "2",
    method: Annotated[
        str,
        _option(
            about="auto needs no tuning. Also mle, normal, t, pearson7, tle, bisquare, huber, "
            "gm-mallows, gm-schweppe, wce, laplace, trimmed-cwm; with --experts, mle and wce.",
            kind="NAME",
        ),
    ] = "auto",
    tuning: Tuning = None,
    family: Annotated[
        str | None,
        _option(about="For counts: poisson, negative-binomial or binomial.", kind="NAME"),
    ] = None,
    censored_below: Annotated[
        float | None, _option(about="A floor or detection limit of the response.", kind="VALUE")
    ] = None,
    censored_above: Annotated[
        float | None, _option(about="A ceiling of the response.", kind="VALUE")
    ] = None,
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
    gates: Annotated[
        str | None, _option(about='Let them depend on these instead: "~ age + sex".', kind="TEXT")
    ] = None,
    weights: Weights = None,
    seed: Seed = 0,
    starts: Starts = "auto",
    max_iter: MaxIter = 2000,
    jobs: Jobs = -1,
    labels: Labels = None,
    level: Level = 0.95,
    as_json: Json = False,
    out: Folder = None,
    sheet: Sheet = None,
    encoding: Encoding = None,
    delimiter: Delimiter = None,
    decimal: Decimal = None,
    date_order: DateOrder = None,
    missing: Missing = None,
    not_missing: NotMissing = None,
) -> None:
    """Fit a mixture of regression lines, and flag the outliers.

    Formulas are written as in R: "y ~ x + log(z) + group + x:group".
    A dot stands for all other columns, and -1 drops the intercept.
    Text columns are categories; C(code) makes one of a numeric column, and
    C(group, ref='b') chooses the reference level. Dates count in days.
    Transforms: log, log2, log10, log1p, exp, sqrt, abs, sin, cos, center,
    scale, poly(x, 2), and arithmetic inside I(x / z).
    Quote a name that holds signs: "y ~ 'weight (kg)'".
    Repeated measures: "y ~ x | id" puts all rows of a subject on one line.
    Counts: "y ~ x + offset(log(t))" with --family, or "cbind(yes, no) ~ x".
    """
    options = locals()
    from robmix._cli import fitting

    fitting.fit_lines(options)


@app.command(cls=_Command, epilog="Example: robmix cluster faithful.csv -k auto --out faithful-fit")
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
    covariance_type: Annotated[
        str,
        _option(
            "--covariance",
            about="auto chooses. Also full, tied, diag, spherical, tied-diag, proportional, "
            "proportional-diag.",
            kind="FORM",
        ),
    ] = "auto",
    method: Annotated[
        str, _option(about="auto needs no tuning. Also mle, lq, wce.", kind="NAME")
    ] = "auto",
    tuning: Tuning = None,
    keep_incomplete: Annotated[
        bool,
        _option("--keep-incomplete", about="Use rows with missing cells too, and impute those."),
    ] = False,
    weights: Weights = None,
    seed: Seed = 0,
    starts: Starts = "auto",
    max_iter: MaxIter = 2000,
    jobs: Jobs = -1,
    labels: Labels = None,
    level: Level = 0.95,
    as_json: Json = False,
    out: Folder = None,
    sheet: Sheet = None,
    encoding: Encoding = None,
    delimiter: Delimiter = None,
    decimal: Decimal = None,
    date_order: DateOrder = None,
    missing: Missing = None,
    not_missing: NotMissing = None,
) -> None:
    """Find clusters among the rows, and flag the outliers."""
    options = locals()
    from robmix._cli import fitting

    fitting.fit_clusters(options)


@app.command(
    cls=_Command,
    epilog="Example: robmix predict ethanol-fit/model.json new.csv --out predicted.csv",
)
def predict(
    model: Annotated[Path, typer.Argument(help="The model.json that fit or cluster wrote.")],
    data: Data,
    unseen: Annotated[
        str,
        _option(
            about="skip leaves a row empty if the model was not fitted to its level.",
            kind="raise|skip",
            panel="Output",
        ),
    ] = "raise",
    interval: Annotated[
        float | None,
        _option(
            about="Add each line's prediction interval, such as 0.95.", kind="P", panel="Output"
        ),
    ] = None,
    as_json: Json = False,
    out: Annotated[
        Path | None, _option(about="Write to this file.", kind="FILE", panel="Output")
    ] = None,
    sheet: Sheet = None,
    encoding: Encoding = None,
    delimiter: Delimiter = None,
    decimal: Decimal = None,
    date_order: DateOrder = None,
    missing: Missing = None,
    not_missing: NotMissing = None,
) -> None:
    """Apply a saved model to new rows, and print them as CSV with its answers.

    Lines need the response's column to give a row's component and outlier flag.
    """
    options = locals()
    from robmix._cli import predicting

    predicting.predict(options)


@app.command(cls=_Command)
def init(
    directory: Annotated[Path, typer.Argument(help="Where to put it. Nothing is overwritten.")],
) -> None:
    """Set up the benchmark's workflow in a folder, for snakemake to run there."""
    from robmix._pipeline.scaffold import init_workflow

    written = init_workflow(directory)
    say(f"Wrote {len(written)} files to {directory}. There, run: snakemake --cores 2")


def run(arguments: list[str] | None) -> None:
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

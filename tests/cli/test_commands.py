"""fit, cluster, predict and init, as a user runs them."""

import base64
import html
import io
import json
import os
import re
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from robmix import MixtureModel, MixtureRegression
from robmix._cli.wording import in_flags
from robmix._display import progress
from robmix._engine.cache import on_compile

DATA = Path(__file__).parents[2] / "data"
FORMULA = "sold ~ price + log(area) + city"


def test_fit_finds_the_planes_and_counts_what_it_leaves_out(robmix, sales):
    done = robmix("fit", "sales.csv", "--formula", FORMULA, "--json")
    found = json.loads(done.out)
    terms = ["Intercept", "price", "log(area)", "city[Köln]", "city[Oslo]"]
    for line, truth in zip(
        found["coefficients"], [[0, 2, 1, 0, 3], [40, -1, 0, 0, 3]], strict=True
    ):
        assert line == pytest.approx(dict(zip(terms, truth, strict=True)), abs=0.25)
    assert (found["n_rows"], found["n_left_out"], found["outlier_lines"][0]) == (239, 1, 2)
    assert 'Left out 1 of 240 rows with missing values (1 in "price"): line 3.' in done.err


def test_fit_reaches_the_optimum_of_mixtools_on_ethanol(robmix):
    options = ["--method", "normal", "--equal-scale", "--json"]
    found = json.loads(robmix("fit", DATA / "ethanol.csv", "-f", "E ~ NOx", *options).out)
    assert found["log_likelihood"] == pytest.approx(116.0835, abs=1e-4)


@pytest.mark.parametrize("formula", ["E ~ NOx", "NOx ~ E"])
def test_the_default_explains_both_arms_of_the_ethanol_data(robmix, formula):
    found = json.loads(robmix("fit", DATA / "ethanol.csv", "-f", formula, "--json").out)
    slopes = [line[formula.split()[-1]] for line in found["coefficients"]]
    assert np.prod(slopes) < 0 and min(found["weights"]) > 0.4 and found["n_outliers"] <= 1


def test_options_reach_the_fit(robmix, dataset):
    from robmix.methods import StudentT

    frame = dataset("ethanol")
    options = ["--method", "t", "--set", "df=3", "--weights", "c", "--seed", 3, "--starts", 7]
    found = json.loads(
        robmix("fit", DATA / "ethanol.csv", "-f", "E ~ . - 1", "--json", *options).out
    )
    model = MixtureRegression(method=StudentT(df=3), fit_intercept=False, n_init=7, random_state=3)
    model.fit(frame[["NOx"]], frame["E"], sample_weight=frame["C"])
    assert found["coefficients"] == [{"NOx": pytest.approx(slope)} for (slope,) in model.coef_]
    assert found["bic"] == pytest.approx(model.bic())


def test_other_kinds_of_file_give_the_same_fit(robmix, sales):
    sales.to_excel("sales.xlsx", index=False, startrow=2)
    sales.to_parquet("sales.parquet")
    sales.rename(columns=str.upper).to_csv("de.csv", sep=";", decimal=",", encoding="cp1252")
    fits = [
        json.loads(robmix("fit", name, "-f", FORMULA, "--json").out)
        for name in ("sales.csv", "sales.xlsx", "sales.parquet", "de.csv")
    ]
    assert len({fit["log_likelihood"] for fit in fits}) == 1


def test_cluster_is_the_library_on_the_numeric_columns(robmix, dataset):
    done = robmix("cluster", DATA / "banknote.csv", "--json")
    model = MixtureModel().fit(dataset("banknote").drop(columns="Status"))
    np.testing.assert_allclose(json.loads(done.out)["locations"], model.locations_)
    assert 'not used: "Status"' in done.err


def test_cluster_takes_columns_and_chooses_k(robmix):
    done = robmix("cluster", DATA / "faithful.csv", "--columns", "Waiting", "-k", "auto", "--json")
    found = json.loads(done.out)
    assert (found["columns"], found["n_components"]) == (["waiting"], 2)


@pytest.mark.parametrize(
    "command",
    [
        ["fit", "-f", "sold ~ scale(price) + log(area) + city"],
        ["fit", "-f", "sold ~ price + city", "--experts"],
        ["cluster", "--columns", "sold,price"],
    ],
    ids=["lines", "experts", "clusters"],
)
def test_a_saved_model_gives_the_fitted_rows_their_labels_again(robmix, sales, command):
    fit = json.loads(robmix(command[0], "sales.csv", *command[1:], "--json", "--out", "a b").out)
    again = robmix("predict", "a b/model.json", "sales.csv").out
    assert again == Path("a b/rows.csv").read_text(encoding="utf-8")
    rows = pd.read_csv(io.StringIO(again))
    pd.testing.assert_frame_equal(rows[list(sales)], sales)
    assert rows["component"].isna().tolist() == sales["price"].isna().tolist()
    assert (rows.index[rows["outlier"].eq(True)] + 2).tolist() == fit["outlier_lines"]


def test_predict_with_several_predictors_one_level_and_no_response(robmix, sales):
    fit = json.loads(robmix("fit", "sales.csv", "-f", FORMULA, "--json", "--out", "fit").out)
    Path("new.csv").write_text("City;Area;Price\nOslo;1;2,5\n;1;3\n")
    done = robmix("predict", "fit/model.json", "new.csv", "--json")
    lines = [c["Intercept"] + 2.5 * c["price"] + c["city[Oslo]"] for c in fit["coefficients"]]
    found = json.loads(done.out)
    assert found["prediction"] == [pytest.approx(np.dot(lines, fit["weights"])), None]
    assert found["prediction_1"][0] == pytest.approx(lines[1])
    assert "component" not in found and 'Without "sold"' in done.err

    Path("new.csv").write_text("city,area,price,sold\nOslo,1,2,\nOslo,1,2,41\n")
    robmix("predict", "fit/model.json", "new.csv", "--json", "--out", "new.json")
    assert json.loads(Path("new.json").read_text())["component"] == [None, 1]

    Path("new.csv").write_text("city,area,price\nOslo,1,1e308\n")
    assert "line 2" in robmix("predict", "fit/model.json", "new.csv", status=1).err

    Path("new.csv").write_text("city,area,price\nOslo,1,2\nRome,1,2\n")
    error = robmix("predict", "fit/model.json", "new.csv", status=1).err
    assert 'new.csv, line 3, column "city"' in error and '"Rome"; it knows "Bern"' in error


def test_names_stay_text_in_every_output(robmix, sales, need):
    name, level = "<script>_% & $x^$ #|", "=1+1<b>"
    frame = sales.rename(columns={"price": name}).replace("Oslo", level)
    frame.assign(component=1).to_csv("odd.csv", index=False)
    robmix("fit", "odd.csv", "-f", f"`{name}` ~ sold + city", "--out", "fit")
    page = Path("fit/report.html").read_text(encoding="utf-8")
    assert "<script" not in page and "<b>" not in page and html.escape(name) in page
    (source,) = re.findall(r'(?:src|href)="([^"]*)"', page)
    picture = base64.b64decode(source.removeprefix("data:image/svg+xml;base64,")).decode()
    assert html.escape(name) in picture
    rows = pd.read_csv("fit/rows.csv")
    assert f"'{level}" in set(rows["city"]) and {"component", "component_input"} <= set(rows)

    need("pdflatex")
    robmix("fit", "odd.csv", "-f", f"sold ~ `{name}` + city", "--out", "fit")
    Path("paper.tex").write_text(
        r"\documentclass{article}\usepackage{booktabs}\begin{document}\input{fit/table}\end{document}"
    )
    command = ["pdflatex", "-draftmode", "-halt-on-error", "-interaction=nonstopmode", "paper.tex"]
    done = subprocess.run(command, capture_output=True, text=True, errors="replace")
    assert done.returncode == 0, done.stdout[-2000:]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["fit", "none.csv", "-f", "y ~ x"], "none.csv cannot be read"),
        (["fit", "sales.csv", "-f", "sold ~ prize"], 'Did you mean "price"'),
        (["fit", "sales.csv", "-f", "sold ~ price + I(2 * price)"], "I(2*price)"),
        (["fit", "sales.csv", "-f", FORMULA, "-k", "1000000"], "from 1 to 100"),
        (["fit", "sales.csv", "-f", FORMULA, "-k", "90"], "rows"),
        (["fit", "sales.csv", "-f", FORMULA, "--method", "lq"], "Use one of auto, normal"),
        (["fit", "sales.csv", "-f", FORMULA, "--method", "t", "--set", "nu=3"], '"df"'),
        (["fit", "sales.csv", "-f", FORMULA, "--out", "sales.csv/fit"], "needs a folder"),
        (["cluster", "sales.csv", "--columns", "price,city"], 'line 2, column "city"'),
        (["cluster", "sales.csv", "--family", "normal"], "gaussian"),
        (["cluster", "sales.csv", "--family", "gamma"], "takes one column"),
        (["predict", "sales.csv", "sales.csv"], "not valid JSON"),
        (["predict", "m.json", "sales.csv", "--out", "p.xlsx"], "writes CSV"),
    ],
)
def test_bad_input_gets_one_message_and_writes_nothing(robmix, sales, arguments, message):
    done = robmix(*arguments, status=1)
    assert done.out == "" and message in done.err.splitlines()[-1]
    assert os.listdir() == ["sales.csv"]


def test_the_input_is_never_overwritten(robmix, sales):
    robmix("fit", "sales.csv", "-f", FORMULA, "--out", "fit")
    for command in (
        ["fit", "fit/rows.csv", "-f", FORMULA, "--out", "fit"],
        ["predict", "fit/model.json", "sales.csv", "--out", "./sales.csv"],
    ):
        assert "would overwrite" in robmix(*command, status=1).err


def test_out_replaces_an_earlier_fit_and_nothing_else(robmix, sales):
    Path("report.html").write_text("mine")
    assert "no earlier fit" in robmix("cluster", "sales.csv", "--out", ".", status=1).err
    assert Path("report.html").read_text() == "mine"
    robmix("cluster", "sales.csv", "--out", "fit")
    Path("fit/notes.txt").write_text("mine")
    robmix("fit", "sales.csv", "-f", FORMULA, "--out", "fit")
    assert "prediction" in robmix("predict", "fit", "sales.csv").out
    assert Path("fit/notes.txt").read_text() == "mine"


def test_a_failure_while_writing_leaves_the_earlier_fit_whole(robmix, sales, monkeypatch):
    def fail(*_):
        raise OSError(28, "No space left on device")

    robmix("cluster", "sales.csv", "--out", "fit")
    before = {path: path.read_bytes() for path in Path("fit").iterdir()}
    monkeypatch.setattr("robmix._cli.rows_csv.write_rows", fail)
    assert "No space" in robmix("fit", "sales.csv", "-f", FORMULA, "--out", "fit", status=1).err
    assert {path: path.read_bytes() for path in Path("fit").iterdir()} == before


def test_predict_writes_through_a_pipe_and_a_link(robmix, sales):
    model = Path(__file__).parents[1] / "tables" / "version-1" / "density.json"
    sales.head().to_csv("new.csv")
    expected = robmix("predict", model, "new.csv").out.encode()
    os.mkfifo("pipe")
    with open(os.open("pipe", os.O_RDONLY | os.O_NONBLOCK), "rb") as pipe:
        robmix("predict", model, "new.csv", "--out", "pipe")
        assert pipe.read() == expected and Path("pipe").is_fifo()
    Path("link").symlink_to("target.csv")
    robmix("predict", model, "new.csv", "--out", "link")
    assert Path("target.csv").read_bytes() == expected


def test_rows_read_with_decimal_commas_are_written_with_points(robmix, sales):
    sales.to_csv("de.csv", sep=";", decimal=",", index=False)
    robmix("fit", "de.csv", "-f", FORMULA, "--out", "fit")
    pd.testing.assert_frame_equal(pd.read_csv("fit/rows.csv")[list(sales)], sales)


def test_cluster_takes_the_familys_constants(robmix):
    done = robmix("cluster", DATA / "faithful.csv", "--family", "t", "--set", "df=4", "--json")
    assert json.loads(done.out)["df"] == pytest.approx([4, 4])


def test_amounts_are_written_as_numbers_and_other_cells_as_they_were(robmix, sales):
    odd = sales.assign(sold=sales["sold"].map("${:.4f}".format), note=['a, "b"\nc', "-x"] * 120)
    odd.to_csv("odd.csv", index=False)
    robmix("fit", "odd.csv", "-f", FORMULA, "--out", "fit")
    rows = pd.read_csv("fit/rows.csv")
    pd.testing.assert_frame_equal(rows[list(sales)], sales)
    assert rows["note"][:2].tolist() == ['a, "b"\nc', "'-x"]


def test_predict_skips_unseen_levels_when_asked(robmix, sales):
    robmix("fit", "sales.csv", "-f", FORMULA, "--out", "fit")
    Path("new.csv").write_text("city,area,price\nRome,1,2\nOslo,1,2\n")
    assert "--unseen skip" in robmix("predict", "fit", "new.csv", status=1).err
    done = robmix("predict", "fit", "new.csv", "--unseen", "skip", "--json")
    assert json.loads(done.out)["prediction"][0] is None and "1 of 2 rows with levels" in done.err


def test_the_entropy_is_that_of_the_rows_probabilities(robmix):
    done = robmix("fit", DATA / "tone.csv", "-f", "tuned ~ stretchratio", "--json", "--out", "fit")
    rows = pd.read_csv("fit/rows.csv").query("not outlier")
    bits = stats.entropy(rows[["probability_0", "probability_1"]], base=2, axis=1)
    assert json.loads(done.out)["entropy"] == pytest.approx(1 - bits.mean())


@pytest.mark.parametrize(
    ("python", "flags"),
    [
        ('Set n_components=3, or method="t".', "Set -k 3, or --method t."),
        ("Try n_components=range(1, 7); raise max_iter.", "Try -k 1:6; raise --max-iter."),
        ('Use a MixtureOfExperts, or decimal=",".', 'Use --experts, or --decimal ",".'),
        (
            "They are censored: set censored=(None, 3.5).",
            "They are censored: set --censored-above 3.5.",
        ),
        ('n_init.csv, column "method=t": the method (see sheet=)', None),
    ],
)
def test_advice_names_flags_and_leaves_the_users_text(python, flags):
    assert in_flags(python) == (flags or python.replace("sheet=", "--sheet"))


@pytest.mark.parametrize("command", [[], ["fit"], ["cluster"], ["predict"], ["init"]])
def test_help_shows_flags_without_a_value(robmix, command):
    shown = robmix(*command, "--help").out
    assert "--help" in shown and "bool" not in shown


def test_ctrl_c_prints_no_traceback(robmix, sales, monkeypatch):
    def interrupted_import(*_, **__):
        try:
            signal.raise_signal(signal.SIGINT)
        except KeyboardInterrupt as error:
            raise ImportError("as a compiled module reports it") from error

    monkeypatch.setattr("robmix._cli.fitting.analyse", interrupted_import)
    before = signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job has none
    try:
        assert robmix("cluster", "sales.csv", status=130).err.endswith("Interrupted.\n")
    finally:
        signal.signal(signal.SIGINT, before)


def test_init_overwrites_nothing(robmix):
    robmix("init", "work")
    Path("work/Snakefile").write_text("mine")
    assert "Snakefile" in robmix("init", "work", status=1).err
    assert Path("work/Snakefile").read_text() == "mine"


def test_long_work_and_compilation_are_announced(monkeypatch, capsys):
    monkeypatch.setattr(progress, "_QUIET_SECONDS", 0)
    progress._announce_compilation.cache_clear()
    said = ""
    with progress.working("Fitting"):
        for listener in on_compile * 2:
            listener()
        for _ in range(1000):
            if "Fitting (" in (said := said + capsys.readouterr().err):
                break
            time.sleep(0.01)
    assert said.count("compiling") == 1 and "Fitting (" in said


def test_a_second_use_compiles_nothing_and_loads_no_heavy_library(robmix):
    arguments = ["fit", str(DATA / "ethanol.csv"), "-f", "E ~ NOx"]
    expected = robmix(*arguments).out
    command = [sys.executable, "-X", "importtime", "-m", "robmix", *arguments]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    assert done.stdout == expected and "First use" not in done.stderr
    assert not re.findall(r"\| +(sklearn|pandas|matplotlib|scipy\.stats|snakemake)\n", done.stderr)

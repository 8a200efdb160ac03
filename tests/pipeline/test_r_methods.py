"""Methods that are R functions."""

import numpy as np
import pytest

from robmix._pipeline.errors import StudyError
from robmix._pipeline.results import stack

LINE = {"n": 20, "weights": [1], "intercept": [3], "coef": [[1, -2]]}
RIVAL = """\
fit <- function(X, y, mode, given = NULL, random_state = NULL) {
  cat("A method may print.\\n")
  if (mode == "fail") stop("no line fits, Doğru")
  if (mode == "warn") for (i in 1:2) warning("careful")
  line <- lm(y ~ X)
  began <- proc.time()[[1]]
  while (mode == "slow" && proc.time()[[1]] < began + 0.05) NULL
  list(
    intercept = coef(line)[1], coef = coef(line)[-1], pid = Sys.getpid(), seed = random_state,
    draw = runif(1), given = paste(deparse(given), collapse = ""), cube = array(1:12, c(2, 3, 2)),
    model = if (mode == "object") sum
  )
}
"""


@pytest.fixture
def rival(results, folder, need):
    need("Rscript")

    def run(code, encoding="utf-8-sig", **method):
        (folder / "my rival.R").write_text(code, encoding=encoding, newline="\r\n")
        return results(parameters=LINE, methods=[{"name": "R", "fit": "my rival.R:fit", **method}])

    return run


def test_one_process_fits_a_batch_and_reports_on_each_fit(rival):
    given = {"a": [[1, 2], [3, 4]], "b": ["x", "y"], "c": True, "d": [1, "z"]}
    modes = ["plain", "fail", "warn", "slow", "object"]
    found = rival(RIVAL, grid={"mode": modes}, settings={"given": given})
    fits = found.fits("one")
    plain, fail, warn, slow, odd = (fits[fits["mode"] == mode] for mode in modes)
    sample = found.sample("one", 2)
    line = np.linalg.lstsq(np.column_stack([np.ones(20), sample.X]), sample.y)[0]
    np.testing.assert_allclose(stack(plain, "coef")[2], [line[1:]])
    np.testing.assert_array_equal(stack(plain, "cube")[0].ravel("F"), range(1, 13))
    assert "".join(plain["given"].iloc[0].split()) == (
        'list(a=structure(c(1,3,2,4),dim=c(2L,2L)),b=c("x","y"),c=TRUE,d=list(1,"z"))'
    )
    assert fits["pid"].nunique() == 1
    assert plain["draw"].tolist() == warn["draw"].tolist()
    assert plain["draw"].nunique() == plain["seed"].nunique() == 3
    assert set(fail["failure"]) == {"RError: no line fits, Doğru"}
    assert warn[["n_warnings", "first_warning"]].to_numpy().tolist() == [[2, "careful"]] * 3
    assert odd["first_warning"].str.contains("'model' cannot be stored").all()
    assert (slow["seconds"] > 0.045).all()
    assert "R:stats" in found.provenance()["raw_versions"][-1]


@pytest.mark.parametrize(
    ("code", "message"),
    [
        ("library(noSuchPackage)", "cannot load .*no package called"),
        ("fit <- function(X, y, k) noSuchPackage::fit(X)", "no package called"),
        ("fit <- function(X, y, k) readRDS('absent.rds')", "absent.rds"),
        ("fit <- function(X, y, k) tools::pskill(Sys.getpid(), 9)", "R ended with status -9"),
        ("fit <- function(X, y, kk) 1", "takes no 'k'"),
        ("other <- 1", "cannot load .*'fit'"),
    ],
)
def test_what_is_not_the_methods_failure_ends_the_job(rival, folder, code, message):
    with pytest.raises(StudyError, match=message):
        rival(code, settings={"k": 1})
    assert not list(folder.glob("results/fits/**/*.parquet"))


@pytest.mark.parametrize("encoding", ["utf-8", "cp1252", "utf-16"])
def test_a_script_is_read_to_its_end_in_any_encoding_and_locale(rival, monkeypatch, encoding):
    monkeypatch.setenv("LC_ALL", "C")
    code = 'k <- 1\nfit <- function(X, y) list(intercept = k, by = "Köln")\n# é\nk <- 2'
    assert rival(code, encoding).fits("one")[["intercept[0]", "by"]].iloc[0].tolist() == [2, "Köln"]


def test_without_r_the_job_says_so(rival, monkeypatch):
    monkeypatch.setenv("PATH", "")
    with pytest.raises(StudyError, match="Rscript cannot be run"):
        rival(RIVAL)


def test_an_edit_refits_and_other_line_endings_do_not(plan, folder):
    def key(code):
        (folder / "rival.R").write_bytes(code)
        return list(plan(methods=[{"name": "R", "fit": "rival.R:fit"}]).jobs)[-1]

    assert key(b"a <- 1\n") == key(b"a <- 1\r\n") != key(b"a <- 2\n")

"""The arena's generators, its measures, and its report from the study file."""

import re
from itertools import combinations
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import yaml
from sklearn.metrics import adjusted_rand_score

from robmix._pipeline.layout import SHIPPED
from robmix._pipeline.sample import Sample
from robmix._studies.arena import generators, kinds, oracles, problems
from robmix._studies.arena.labelled import labelled
from robmix._studies.arena.measures import adjusted_rand, score
from robmix._studies.arena.rivals import gaussian_mixture


def drawn(generator, count=300):
    return [generator(np.random.default_rng([7, i])) for i in range(count)]


@pytest.mark.parametrize(
    ("generator", "outliers"),
    [
        (generators.random_lines, generators.LINE_OUTLIERS),
        (generators.random_clusters, generators.CLUSTER_OUTLIERS),
    ],
)
def test_random_problems_fill_their_stated_ranges(generator, outliers):
    samples = drawn(generator)
    assert {len(s.truth["weights"]) for s in samples} == {1, 2, 3, 4, 5}
    assert {1, 20} <= {s.X.shape[1] for s in samples} <= set(range(1, 21))
    assert {s.truth["design"]["outliers"] for s in samples} == set(outliers)
    assert 0.08 <= min(s.truth["weights"].min() for s in samples) < 0.1
    assert 0.28 < max((s.component < 0).mean() for s in samples) < 0.305
    for s in samples:
        assert np.isfinite(s.X).all() and s.truth["weights"].sum() == pytest.approx(1)
        assert len(s.clean().X) >= 10 * len(s.truth["weights"]) * (s.X.shape[1] + 1)
        assert (s.component < 0).any() == (s.truth["design"]["outliers"] != "none")


def test_the_clean_rows_follow_the_true_lines():
    errors = {"normal": [], "t": [], "skewed": []}
    for s in map(Sample.clean, drawn(generators.random_lines)):
        true, k = SimpleNamespace(**s.truth), s.component
        residuals = s.y - true.intercept[k] - (s.X * true.coef[k]).sum(axis=1)
        errors[true.design["errors"]] += list(residuals / true.scale[k])
        assert ("df" in s.truth) == (true.design["errors"] == "t")
    assert [np.mean(e) for e in errors.values()] == pytest.approx([0, 0, 0], abs=0.03)
    assert [np.var(e) for e in errors.values()] == pytest.approx([1, 2, 1], rel=0.08)


def test_the_clean_rows_follow_the_true_clusters_which_lie_apart():
    for s in map(Sample.clean, drawn(generators.random_clusters, 60)):
        centres, scatters, k = s.truth["locations"], s.truth["scatters"], s.component
        z = np.linalg.solve(np.linalg.cholesky(scatters)[k], (s.X - centres[k])[..., None])
        assert "df" in s.truth or (z**2).mean() == pytest.approx(1, abs=0.3)
        for i, j in combinations(range(len(centres)), 2):
            gap = centres[i] - centres[j]
            assert gap @ np.linalg.solve((scatters[i] + scatters[j]) / 2, gap) >= 16


LINES = {"n": 20_000, "intercept": [2, 0.5], "coef": [[0.4], [-0.3]], "outliers": 0.1}


@pytest.mark.parametrize(
    ("family", "dispersion", "law"),
    [
        ("gaussian", 0, sm.families.Gaussian()),
        ("poisson", 0, sm.families.Poisson()),
        ("negative-binomial", 0.3, sm.families.NegativeBinomial(alpha=0.3)),
        ("binomial", 0, sm.families.Binomial()),
    ],
)
def test_a_glm_finds_the_true_line_in_its_clean_rows(family, dispersion, law):
    s = kinds.responses(np.random.default_rng(0), **LINES, family=family, dispersion=dispersion)
    own = s.component == 0
    assert [(s.component < 0).mean(), own.mean()] == pytest.approx([0.1, 0.36], abs=0.01)
    y = s.y if s.trials is None else np.column_stack([s.y, s.trials - s.y])
    offset = None if s.offset is None else s.offset[own]
    fit = sm.GLM(y[own], sm.add_constant(s.X[own]), law, offset=offset).fit()
    assert fit.params == pytest.approx([2, 0.4], abs=0.03)
    assert fit.pearson_chi2 / fit.df_resid == pytest.approx(1, abs=0.06)


def test_subjects_gates_limits_and_gaps_are_as_asked():
    rng = np.random.default_rng(0)
    s = kinds.responses(rng, **LINES, subjects=4000, floor=-1)
    wild = pd.Series(s.component < 0).groupby(s.groups).transform("all")
    assert [wild.mean(), (s.component < 0).mean()] == pytest.approx([0.05, 0.1], abs=0.003)
    assert pd.Series(s.clean().component).groupby(s.clean().groups).nunique().max() == 1
    assert s.y.min() == -1
    s = kinds.responses(rng, **LINES, gate=1.5).clean()
    gates = sm.Logit(s.component, sm.add_constant(s.X)).fit(disp=0).params
    assert gates == pytest.approx([s.truth["gate_intercept"][1], 0, 1.5], abs=0.07)
    s = kinds.incomplete(rng, 5000, [[4, 0], [0, 0]], 0.5, 0.15, 0.1)
    assert np.isnan(s.X).mean() == pytest.approx(0.15, abs=0.01)
    assert pd.DataFrame(s.X[s.component == 0]).corr()[0][1] == pytest.approx(0.5, abs=0.05)


def test_the_oracle_takes_the_true_covariance_form():
    tilted = np.array([[2.0, 1], [1, 3]])
    pairs = {
        "spherical": [np.eye(2), 2 * np.eye(2)],
        "tied": [tilted, tilted],
        "proportional": [tilted, 2 * tilted],
        "full": [tilted, np.eye(2)],
    }
    assert [oracles.form_of(np.array(pair)) for pair in pairs.values()] == list(pairs)


def test_the_rand_index_is_that_of_scikit_learn():
    rng = np.random.default_rng(0)
    for count, other in (1, 1), (1, 3), (3, 1), (2, 2), (4, 7):
        first = rng.integers(count, size=80)
        second = np.where(rng.random(80) < 0.7, first % other, rng.integers(other, size=80))
        assert adjusted_rand(first, second) == pytest.approx(adjusted_rand_score(first, second))


def test_outliers_are_added_to_real_rows_and_left_out_of_the_score():
    rng = np.random.default_rng(0)
    iris, spoilt = labelled(rng, None, "iris"), labelled(rng, None, "iris", 0.1)
    assert len(spoilt.X) == 165 and (spoilt.clean().X == iris.X).all()
    fit = gaussian_mixture(iris.X * [1, 1000, 1, 1], 3)
    assert fit.locations[:, 1].min() > 2000
    guessed = SimpleNamespace(**vars(fit), record=fit.record, outliers=np.arange(165) >= 147)
    guessed.labels = np.r_[iris.component, np.zeros(15, int)]
    found = score(guessed, spoilt)
    assert (found["rand"], found["flagged"], found["true_count"]) == (1, 0.02, 3)


def test_a_fit_that_raised_is_a_gross_error_but_not_a_silent_one():
    nan = np.nan
    rows = [
        *(("oracle", "given", r, error, 0, 1, 2, 2) for r, error in enumerate([1, 1, 1, 2, nan])),
        ("auto", "given", 0, 11, 0, 1, 2, 2),
        ("auto", "given", 1, 11, 1, 1, 2, 2),
        ("auto", "given", 2, nan, nan, nan, nan, nan),
        ("auto", "given", 3, 11, 0, 1, 2, 2),
        ("auto", "given", 4, 11, 0, 1, 2, 2),
        ("auto", "chosen", 0, 1, 0, 1, 2, 2),
        ("auto", "chosen", 1, nan, nan, nan, nan, nan),
    ]
    names = ["method", "count", "replicate", "error", "cautioned", "rand"]
    fits = pd.DataFrame(rows, columns=[*names, "fitted_count", "true_count"])
    found = problems.outcomes(fits.assign(**{"design.outliers": "box"}), 10).fillna(-1)
    assert found["gross"].tolist() == [1, 1, 1, 0, -1, -1, -1]
    assert found["silent"].tolist() == [1, 0, 0, 0, -1, -1, -1]
    assert found["right"].tolist()[-3:] == [-1, 1, 0]


def small_study(folder, only=None):
    """The shipped file, cut down to a few data sets and designs, and a user's line added."""
    study = yaml.safe_load((SHIPPED / "config/studies/arena.yaml").read_text())
    study["experiments"] = [e for e in study["experiments"] if only in (None, e["name"])]
    for experiment in study["experiments"]:
        grid = experiment.get("grid", {})
        if experiment["name"] == "labelled":
            grid["name"] = ["iris"]
        if "design" in grid:
            grid["design"] = dict(list(grid["design"].items())[:2])
        if experiment["name"] == "lines":
            own = {"name": "LAD", "fit": "examples.least_absolute:fit"}
            experiment["methods"][2:-1] = [own]
            experiment["overrides"] = experiment["methods"][-1]["overrides"] = []
    (folder / "arena.yaml").write_text(yaml.safe_dump(study, sort_keys=False))
    return folder / "arena.yaml"


@pytest.fixture(scope="module")
def report_of(tmp_path_factory, run_study, build):
    folder = tmp_path_factory.mktemp("arena")
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(folder)
        patch.syspath_prepend(SHIPPED)
        yield lambda name, only=None: build(
            run_study(small_study(folder, only), replicates=1, seed=7), folder / name
        )


def test_the_report_opens_with_findings_and_holds_a_users_method(report_of, typeset):
    folder = report_of("whole")
    page, appendix = ((folder / f"{name}.md").read_text() for name in ("report", "appendix"))
    assert not (folder / "warnings.txt").exists()
    assert not re.search(r"\b(nan|inf|target|missed)\b", page + appendix.replace("-targets", ""))
    opening = page[: page.index("\n## ")]
    assert all(
        words in opening
        for words in ("at random", "real data", "2 fixed designs", "gates and missing")
    )
    assert "| LAD " in page and "LAD" in typeset(folder / "report.tex")
    failed = pd.read_csv(folder / "tables/failures.csv")
    assert not failed.query("experiment != 'random-lines'")["failed"].any()
    sharing_a_job = {"auto", "normal"}
    assert sharing_a_job <= set(failed.query("experiment == 'random-lines'")["method"])


def test_a_part_that_is_left_out_has_no_finding(report_of):
    page = (report_of("part", "labelled") / "report.md").read_text()
    assert "real data" in page and not re.search("at random|fixed designs|no longer fits", page)

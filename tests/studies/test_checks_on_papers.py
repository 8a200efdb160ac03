"""Every check of a claim, on the paper's own printed numbers. A check that they fail is wrong."""

import pandas as pd
import pytest
import yaml

from robmix._pipeline.layout import SHIPPED
from robmix._pipeline.report.claims import HELD, NOT_HELD, below
from robmix._pipeline.report.montecarlo import Estimate
from robmix._studies.common import comparisons, shapes
from robmix._studies.dogru2015 import ethanol
from robmix._studies.qin2013 import kl_claims
from robmix._studies.qin2013.curves import Crossing


def settings(name):
    study = yaml.safe_load((SHIPPED / f"config/studies/{name}.yaml").read_text(encoding="utf-8"))
    return study["report"]["settings"]


CLAIMS = {
    (paper, claim["id"]): claim
    for paper in ("dogru2015", "yao2014", "zhang2013")
    for claim in settings(paper)["claims"]
}


@pytest.fixture(scope="module")
def printed(dataset):
    return dict(list(dataset("published-mse").groupby("paper")))


@pytest.mark.parametrize(("paper", "name"), CLAIMS)
def test_the_published_cells_pass_each_comparison(printed, paper, name):
    assert comparisons.check_paper(CLAIMS[paper, name], printed[paper]).verdict == HELD


@pytest.mark.parametrize(
    ("paper", "name", "stricter"),
    [
        ("dogru2015", "similar-without-leverage", {"below": 1.25}),
        ("dogru2015", "schweppe-smallest", {"against": ["Mixreg-Huber", "Mixreg-Tukey"]}),
        ("zhang2013", "pearson-cauchy", {"below": 0.9, "n": [100, 200, 400]}),
        ("zhang2013", "pearson-mcd-cauchy", {"n": [100, 200, 400]}),
    ],
)
def test_they_fail_a_stricter_reading(printed, paper, name, stricter):
    claim = CLAIMS[paper, name] | stricter
    assert comparisons.check_paper(claim, printed[paper]).verdict == NOT_HELD


@pytest.mark.parametrize("paper", ["yao2014", "zhang2013"])
def test_the_published_medians_find_the_tails(paper):
    spec = settings(paper)["shape_table"]
    assert shapes.adapts(shapes.as_ours(shapes.published_shapes(spec)), spec)[0] == HELD


def test_the_ethanol_tables_pass():
    spec = settings("dogru2015")["ethanol"]
    tables = list(map(ethanol.as_meant, spec["tables"]))
    found = ethanol.check(tables, spec["same_within"])
    assert [verdict for verdict, _ in found] == [HELD] * len(ethanol.CLAIMS)
    # The ICL that we read in place of the misprint has the same penalty as the others.
    penalty = tables[1]["icl"] + 2 * tables[1]["complete_log_likelihood"]
    assert penalty.max() - penalty.min() < 1e-3


def test_the_numbers_in_qin_and_priebes_text_pass():
    text = {name: float(row["value"]) for name, row in settings("qin2013")["published"].items()}
    sooner, later = (Crossing(*[text[f"crossing-{name}"]] * 3) for name in ("indirect", "main"))
    assert kl_claims.earlier(sooner, later) == HELD
    assert below(Estimate(text["rate"], 0.002)) == HELD  # with the error that it prints
    for name in "crossing-main", "approaches-clean", "approaches-contaminated":
        gain = pd.DataFrame([{eps: eps - text[name] for eps in (0, 0.05, 0.1)}] * 2)
        assert kl_claims.turns(gain)[0] == HELD

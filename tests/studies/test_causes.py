"""Verdicts, causes and claims, on made-up errors whose answers are known."""

import numpy as np
import pandas as pd
import pytest

from robmix._pipeline.report import findings
from robmix._pipeline.report.content import Report
from robmix._pipeline.report.published import AGREES, DIFFERS, NOT_JUDGED
from robmix._studies.common import causes, comparisons
from robmix._studies.common.cells import compare, uncounted

PARAMETERS = ["beta10", "beta11", "beta20", "beta21"]
SETTINGS = {"replicates": 200, "variants": {"wider": "", "useless": ""}}


def errors(scales, method="m"):
    """Errors of mean zero, whose MSE is the square of each variant's scale."""
    unit = np.random.default_rng(0).normal(size=(200, 4))
    unit = (unit - unit.mean(axis=0)) / unit.std(axis=0)
    keys = {"method": method, "case": "I", "n": 100}
    return pd.concat(
        [
            pd.DataFrame({"variant": name, **keys, "replicate": range(200)}).join(
                pd.DataFrame(scale * unit, columns=PARAMETERS)
            )
            for name, scale in scales.items()
        ],
        ignore_index=True,
    )


def judged(scales, mse, bias="0.000", known=np.nan, **settings):
    keys = {"design": "d", "case": "I", "n": 100, "method": "m"}
    printed = pd.DataFrame({**keys, "parameter": PARAMETERS, "mse": mse, "bias": bias})
    ours, settings = {"d": errors(scales)}, SETTINGS | settings
    cells = compare(ours, printed, settings).assign(known_variance=known)
    return causes.attribute(cells, ours, settings)


def test_a_variant_is_the_cause_only_if_it_cures_the_group():
    scales = {"main": 1, "useless": 1.1, "wider": 2}
    cured = judged(scales, ["4.000", "4.000", "4.000", "9.000"])
    assert list(cured["cause"]) == ["wider"] * 3 + ["unexplained"]
    by_luck = judged(scales, ["4.000", "9.000", "9.000", "1.000"])
    assert list(by_luck["cause"]) == ["unexplained"] * 3 + [""]


def test_a_variant_that_is_merely_wild_is_no_cause():
    wild = np.where(np.arange(200) == 0, 500, 1)[:, None]
    scales = {"main": 1, "wider": wild}
    assert set(judged(scales, "4.000")["cause"]) == {"unexplained"}


def test_a_cell_differs_in_its_bias_alone():
    found = judged({"main": 1}, "1.000", ["0.100", "0.600", "-0.600", "0.000"])
    assert list(found["verdict"]) == ["agrees", "differs", "differs", "agrees"]


def test_cells_below_a_floor_cannot_be_right():
    found = judged(
        {"main": 1},
        ["0.242", "0.245", "0.100", "0.100"],
        ["0.495", "0.495", "0", "0"],
        [0, 0, 0.2, 0.1],
    )
    assert list(found["cause"] == causes.MISPRINT) == [True, False, True, False]


def test_without_a_finite_mean_only_breakdown_counts():
    rule = {"cells": {"method": "m"}, "breakdown_above": 10}
    found = judged({"main": 30}, ["4.7e+4", "36.0", "9.0", "900"], no_finite_mean=rule)
    assert list(found["verdict"]) == ["agrees", "agrees", "differs", "agrees"]


def claimed(**changes):
    both = pd.concat([errors({"main": 1, "other": 3}, "good"), errors({"main": 2}, "bad")])
    totals = comparisons.total_errors({"d": both.reset_index(drop=True)})
    printed = pd.DataFrame({"design": "d", "case": "I", "n": 100, "method": ["good", "bad"]})
    claim = {"id": "c", "claim": "", "source": "", "cases": ["I"], "below": 0.3}
    claim |= {"methods": ["good"], "against": ["bad"], **changes}
    report = Report()
    comparisons.add_claim(claim, totals, printed.assign(mse=["1", "10"]), report)
    return report.claims["c"]


@pytest.mark.parametrize(
    ("bound", "verdict", "cause"), [(0.3, "held", ""), (0.2, "not held", "unexplained")]
)
def test_a_comparison_is_a_ratio_of_total_mse(bound, verdict, cause):
    found = [claimed(below=bound)[key] for key in ("verdict", "cause", "paper", "ours")]
    assert found == [verdict, cause, "MSE ratio 0.10", f"MSE ratio 0.25; bound {bound}"]


def test_a_verdict_that_turns_on_a_guess_gives_both_outcomes():
    found = claimed(otherwise={"Otherwise": {"using": {"good": "other"}}})
    assert found["verdict"] == "held"
    assert found["cause"] == "Turns on a guess. Otherwise, it would not hold: MSE ratio 2.25."
    assert "held†" in str(findings.claims_table({"c": found}))
    assert "†" not in str(findings.claims_table({"c": claimed()}))
    assert "Turns" not in claimed(otherwise={"Again": {"n": [100]}})["cause"]


def test_the_opening_counts_each_cell_that_differs_once():
    variants = {"more": {"cells": 4}, "a": {"cells": 2}, "b": {"cells": 3}}
    counts = {"variants": variants, "wild": 6, "misprint": 0, "unexplained": np.int64(1)}
    assert causes.account(counts, "more") == (
        "Of the 16 that differ, 4 agree when we run more replicates, 5 agree under other choices "
        "for the fits, 6 could come from one stray fit with a huge error and 1 remains unexplained."
    )


def test_an_agreement_that_is_no_evidence_is_not_counted():
    rows = [
        (1.0, "0.9", "digits", "I", AGREES, AGREES),
        (1.0, "0.4", "digits", "I", AGREES, NOT_JUDGED),
        (1.0, "2.5", "digits", "I", AGREES, NOT_JUDGED),
        (1.0, "9", "digits", "I", DIFFERS, DIFFERS),
        (1.0, "9", "breakdown", "I", AGREES, AGREES),
        (0.0002, "0.000", "digits", "I", AGREES, AGREES),
        (1.0, "0.9", "digits", "IV", AGREES, NOT_JUDGED),
        (1.0, "9", "digits", "IV", DIFFERS, DIFFERS),
    ]
    columns = ["mse", "published_mse", "judged_on", "case", "verdict", "expected"]
    cells = uncounted(pd.DataFrame(rows, columns=columns), {"fitted": {"case": "IV"}})
    assert list(cells["verdict"]) == list(cells["expected"])

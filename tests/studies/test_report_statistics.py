"""Crossings, matching sample sizes and errors of medians, on data whose answers are known."""

import math

import numpy as np
import pandas as pd
import pytest

from robmix._pipeline.report.published import AGREES, DIFFERS, NOT_JUDGED
from robmix._studies.qin2013.curves import crossing, curve, paired
from robmix._studies.qin2013.efficiency import matching_size
from robmix._studies.qin2013.kl_claims import rises
from robmix._studies.sugasawa2020.conclusions import change
from robmix._studies.sugasawa2020.medians import average, each, log_medians

GRID = np.array([0, 0.01, 0.02, 0.04, 0.1])


def differences(means, seed=0, noise=1e-3, replicates=50):
    shared = noise * np.random.default_rng(seed).standard_normal((replicates, 1))
    return pd.DataFrame(means + shared, columns=pd.Index(GRID, name="eps"))


def test_the_interval_of_a_crossing_covers_it_95_times_in_100():
    found = [crossing(differences(GRID - 0.021, seed, noise=0.02)) for seed in range(400)]
    assert 0.92 < np.mean([one.low < 0.021 < one.high for one in found]) < 0.98
    values, errors = np.transpose([one.estimate for one in found])
    assert errors.mean() == pytest.approx(values.std(), rel=0.1)


def test_only_the_last_rise_is_a_crossing():
    assert crossing(differences(np.array([-1, 1, -1, 3, 3]))).value == pytest.approx(0.025, 1e-3)


def test_a_curve_that_falls_on_its_way_up_does_not_rise():
    assert rises({"steady": differences(np.array([1, 2, 3, 4, 5]))})[0] == "held"
    assert rises({"hump": differences(np.array([1, 2, 5, 4, 3]))})[0] == "not held"


def test_a_published_crossing_is_judged_even_when_ours_is_missing():
    assert crossing(differences(GRID - 0.0249)).verdict("0.025", 50, 50) == AGREES
    assert crossing(differences(GRID - 0.015)).verdict("0.025", 50, 50) == DIFFERS
    never = crossing(differences(GRID - 1))
    assert (never.value, str(never), never.verdict("0.025", 50, 50)) == (math.inf, "none", DIFFERS)
    for vague in differences(GRID * 0, noise=9), differences(GRID - 0.015, replicates=1):
        assert crossing(vague).verdict("0.025", 50, 50) == NOT_JUDGED


def test_a_failure_of_either_method_is_left_out_of_both_and_counted():
    first, second = differences(GRID, replicates=3), differences(GRID, replicates=3)
    first.iloc[0, 1], second.iloc[0, 1] = np.nan, 1e6
    summary = curve(paired(first, second)[1])
    assert summary["failed"].tolist() == [0, 1, 0, 0, 0]
    assert summary["value"].max() < 1


def test_the_matching_size_is_exact_for_a_distance_linear_in_one_over_n():
    sizes, noise = np.array([70, 100, 170]), np.array([-1e-6, 1e-6])
    mle = pd.DataFrame(0.02 + 2.5 / sizes + noise[:, None], columns=sizes)
    found = matching_size(pd.Series([0.02 + 2.5 / 125] * 2), mle)
    assert found.value == pytest.approx(125)
    assert found.low < 125 < found.high


def test_errors_of_log_medians_follow_theory_and_keep_the_pairing():
    count = 4000
    loss = np.exp(np.random.default_rng(1).standard_normal(count))
    fits = pd.concat(
        pd.DataFrame({"method": method, "replicate": range(count), "loss": factor * loss})
        for method, factor in (("a", 1), ("b", 3))
    )
    logs = log_medians(fits, ["method"], ["loss"])
    value, mcse = each(logs).loc["loss", "a"]
    assert value == pytest.approx(np.log(np.median(loss)))
    assert mcse == pytest.approx(np.sqrt(np.pi / 2 / count), rel=0.25)
    ratio = change(logs, "method", "b", "a")
    assert average(ratio).value == pytest.approx(np.log(3))
    assert np.ptp(ratio.to_numpy()) < 1e-12

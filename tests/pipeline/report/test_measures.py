from itertools import permutations

import numpy as np
import pandas as pd
import pytest

from robmix._pipeline.report import claims, montecarlo
from robmix._pipeline.report.errors import accuracy, parameter_errors
from robmix._pipeline.report.formats import fixed, number, with_error
from robmix._pipeline.report.montecarlo import Estimate
from robmix._pipeline.report.published import AGREES, DIFFERS, NOT_JUDGED, decimals_of, judge
from robmix._shared.labels import align


@pytest.mark.parametrize(
    "measure",
    [
        lambda a, b: montecarlo.mean(a**2),
        lambda a, b: montecarlo.median(a**2),
        lambda a, b: montecarlo.proportion(a > 0.5),
        lambda a, b: montecarlo.difference(a, a + 0.1 * b),
        lambda a, b: montecarlo.ratio(a**2, (a + 0.5 * b) ** 2),
    ],
)
def test_the_error_is_the_spread_over_repeated_studies(measure):
    draws = np.random.default_rng(0).normal(size=(1500, 2, 300))
    values, errors = np.transpose([measure(*pair) for pair in draws])
    assert errors.mean() == pytest.approx(values.std(), rel=0.07)


def test_failed_replicates_are_counted_and_left_out():
    frame = pd.DataFrame({"method": list("bbbaa"), "x": [1, np.nan, 3, np.nan, np.nan]})
    tidy = montecarlo.summarise(frame, ["method"], ["x"])
    assert tidy[["method", "replicates", "failed"]].to_numpy().tolist() == [
        ["b", 3, 1],
        ["a", 2, 2],
    ]
    np.testing.assert_allclose(tidy[["mean", "mean_mcse"]], [[2, 1], [np.nan, np.nan]])
    assert montecarlo.difference([1, np.nan, 5], [0, 7, 2]).value == 2


@pytest.mark.parametrize("count", [1, 2, 3, 5])
def test_alignment_is_the_best_permutation(count):
    rng = np.random.default_rng(count)
    truth, estimates = rng.normal(size=(count, 2)), rng.normal(size=(20, count, 2))
    for one, order in zip(estimates, align(estimates, truth), strict=True):
        best = min(((one[list(p)] - truth) ** 2).sum() for p in permutations(range(count)))
        assert ((one[order] - truth) ** 2).sum() == pytest.approx(best)


def test_errors_undo_label_switching_and_refuse_another_number_of_components():
    nan = np.nan
    fits = pd.DataFrame(
        {
            "method": "m",
            "replicate": range(4),
            "intercept[0]": [0.5, 9.0, 0.0, 0.0],
            "intercept[1]": [10.0, 0.5, 10.0, nan],
            "intercept[2]": [nan, nan, 5.0, nan],
            "true_intercept[0]": 0.0,
            "true_intercept[1]": 10.0,
        }
    )
    tidy = accuracy(parameter_errors(fits)).set_index("parameter")
    assert tidy[["mse", "bias", "failed"]].T.to_dict("list") == {
        "beta10": [0.25, 0.5, 2],
        "beta20": [0.5, -0.5, 2],
    }


def test_the_rule_passes_the_same_experiment_and_catches_another():
    rng = np.random.default_rng(1)

    def agreement(variance):
        verdicts = []
        for _ in range(1000):
            ours = montecarlo.mean(rng.normal(size=800) ** 2)
            theirs = np.mean(variance * rng.normal(size=200) ** 2)
            verdicts.append(judge(ours, theirs, 6, 800, 200))
        return verdicts.count(AGREES) / 1000

    assert agreement(1) > 0.985
    assert agreement(2) < 0.01


def test_the_rule_allows_for_rounding_and_needs_an_error():
    assert judge(Estimate(0.0024, 0), 0.002, 3, 200, 200) == AGREES
    assert judge(Estimate(0.0026, 0), 0.002, 3, 200, 200) == DIFFERS
    assert judge(Estimate(0.002, np.nan), 0.002, 3, 1, 200) == NOT_JUDGED
    assert list(map(decimals_of, ["0.010", "-147.0", "210", "4.7e+4"])) == [3, 1, 0, -3]


def test_claims_need_two_errors_either_way():
    held, not_held, undecided = claims.HELD, claims.NOT_HELD, claims.UNDECIDED
    verdicts = [claims.above(Estimate(x, 1)) for x in (2.1, 1.9, -1.9, -2.1, np.nan)]
    assert verdicts == [held, undecided, undecided, not_held, undecided]
    assert claims.every([held, undecided]) == claims.every([]) == undecided
    assert claims.every([held, undecided, not_held]) == not_held
    assert claims.most([held, held, not_held]) == held
    assert claims.most([held, undecided, not_held]) == undecided


def test_numbers_as_text():
    values = [0.014, 999.6, 47_000_000.0, 0.0, np.nan]
    assert list(map(number, values)) == ["0.0140", "1000", "4.70e7", "0", "\u2013"]
    assert with_error(0.014, 0.00031) == "0.0140 (0.0003)"
    assert with_error(1.0, 0.00003) == "1.00 (3e\u22125)"
    assert fixed(-0.0001, 3) == "0.000"

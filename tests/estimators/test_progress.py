"""`verbose`."""

import re

import pytest
from numpy.testing import assert_array_equal

import robmix


@pytest.mark.parametrize("experts", [False, True])
def test_verbose_names_the_steps_and_changes_no_result(dataset, capsys, experts):
    settings = {"experts": experts, "n_components": [1, 2], "method": "mle"}
    silent = robmix.fit("E ~ NOx", dataset("ethanol"), **settings)
    assert capsys.readouterr().err == ""
    told = robmix.fit("E ~ NOx", dataset("ethanol"), verbose=2, **settings)
    told.conf_int(method="bootstrap", n_resamples=40)
    out, said = capsys.readouterr()
    assert out == "" and "Fitting 88 rows: 2 components (" in said and "resample 40 of 40" in said
    assert_array_equal(told.coef_, silent.coef_)


def test_verbose_one_gives_the_time_and_no_steps(dataset, capsys):
    robmix.MixtureModel([1, 2], method="mle").fit(dataset("faithful"))  # it may compile
    robmix.MixtureModel([1, 2], method="mle", verbose=True).fit(dataset("faithful"))
    assert re.fullmatch(r"Fitting 272 rows took [\d.]+ s\.\n", capsys.readouterr().err)
    with pytest.raises(ValueError, match="verbose must be 0, 1 or 2, not 'yes'"):
        robmix.MixtureModel(verbose="yes").fit(dataset("faithful"))

"""Habits from the command line, pandas or R get directions, and not a library's own error."""

import io

import pytest

import robmix


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda d: robmix.fit("E ~ NOx", d, k=2), "no argument k=. Did you mean n_components="),
        (lambda d: robmix.cluster(d, covariance="tied"), "Did you mean covariance_type="),
        (lambda d: robmix.cluster(d, colour=1), "It takes covariance_type, df"),
        (lambda d: robmix.fit("E ~ NOx", d, decimal=","), r"read_table\(path, decimal=...\)"),
        (lambda d: robmix.cluster(d, 3), "write n_components=3"),
        (lambda d: robmix.read_table("any.xlsx", sheet=0), "sheet= takes a name"),
        (lambda d: robmix.read_table("scheme://a.csv"), "downloads nothing"),
        (lambda d: robmix.fit("E ~ NOx", d.assign(E="low")), "any other cell there. Convert"),
        (lambda d: robmix.fit("E ~ NOx", d).report("fit.pdf"), "writes HTML, and not .pdf"),
    ],
)
def test_a_wrong_call_says_what_to_write(dataset, call, message):
    with pytest.raises((TypeError, ValueError), match=message):
        call(dataset("ethanol"))


def test_fit_takes_an_open_file(dataset):
    frame = dataset("ethanol")
    fits = [robmix.fit("E ~ NOx", data) for data in (frame, io.StringIO(frame.to_csv()))]
    assert (fits[0].coef_ == fits[1].coef_).all()

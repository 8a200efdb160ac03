"""The report on real data with known classes."""

import pandas as pd

from robmix._pipeline.report import montecarlo
from robmix._pipeline.report.content import Report
from robmix._pipeline.report.formats import fixed, percent, series
from robmix._pipeline.results import Results
from robmix._studies.arena.scores import AUTO
from robmix._studies.arena.tidy import fits_of, printed, summarised

_MEANS = {True: "mean, tuned on", False: "mean, not tuned on"}
_MEAN = "mean"


def _by_replicate(fits: pd.DataFrame) -> pd.DataFrame:
    """A row for each method, data set and replicate. A fit that raised has a Rand index of 0."""
    case = fits["count"] + fits["added"].gt(0).map({False: "", True: "_spoilt"})
    fits = fits.assign(case=case, rand=fits["rand"].fillna(0), data=fits["name"])
    keys = ["method", "data", "replicate"]
    wide = fits.set_index([*keys, "case"])[["rand", "fitted_count", "flagged"]].unstack("case")
    wide.columns = ["_".join(column) for column in wide.columns]
    return wide.loc[pd.MultiIndex.from_frame(fits[keys].drop_duplicates())].reset_index()


def _columns(suffix: str, spanner: str) -> dict[str, tuple[tuple[str, str], int, int]]:
    return {
        f"rand_given{suffix}": ((spanner, "K given"), 1, 2),
        f"rand_chosen{suffix}": ((spanner, "K chosen"), 1, 2),
        f"fitted_count_chosen{suffix}": ((spanner, "Its K"), 1, 1),
        f"flagged_given{suffix}": ((spanner, "Flagged, %"), 100, 1),
    }


def add_real(report: Report, results: Results) -> None:
    fits = fits_of(results, "labelled", ["rand", "fitted_count", "flagged"])
    sets, added = _by_replicate(fits), percent(fits["added"].max())
    tuned = sets["data"].isin(report.settings["tuned_on"])
    names = {seen: list(sets.loc[tuned == seen, "data"].unique()) for seen in (True, False)}
    report.values["real"] = {"tuned": names[True], "unseen": names[False], "added": added}
    means = (
        pd.concat([sets.assign(data=tuned.map(_MEANS)), sets.assign(data=_MEAN)])
        .drop(columns=list(sets.filter(like="fitted_count")))
        .groupby(["method", "data", "replicate"], sort=False, as_index=False)
        .mean()
    )
    columns = _columns("", "As they are") | _columns("_spoilt", f"With {added} of outliers")
    measures = dict.fromkeys(filter(sets.__contains__, columns), montecarlo.mean)
    groups = pd.concat([sets, means]).groupby("method", sort=False)
    tidy = pd.concat(summarised(own, ["method", "data"], measures) for _, own in groups)
    report.table(
        "labelled",
        tidy,
        printed(tidy.assign(mcse=float("nan")), ["method", "data"], columns),
        hover=printed(tidy, ["method", "data"], columns),
        label="Table 2",
        caption="Real data: the adjusted Rand index with K given and chosen, the chosen K, and "
        "the real rows flagged with K given.",
        note="Means over the seeds of the starts and of the outliers; the CSV file has their Monte "
        "Carlo errors. scikit-learn flags no rows.",
    )
    _add_finding(report, tidy[tidy["data"] == _MEAN], names, added)


def _add_finding(
    report: Report, means: pd.DataFrame, names: dict[bool, list[str]], added: str
) -> None:
    value = means.set_index(["method", "measure"])["value"].map(lambda x: fixed(x, 2))

    def pair(method: str, suffix: str = "") -> str:
        return series(value[method, f"rand_{count}{suffix}"] for count in ("given", "chosen"))

    def against(suffix: str = "") -> str:
        rivals = (method for method in means["method"].unique() if method != AUTO)
        listed = "; ".join(f"{method}: {pair(method, suffix)}" for method in rivals)
        return f" ({listed})" if listed else ""

    sentence = (
        f"On {len(names[True]) + len(names[False])} real data sets, {len(names[True])} of which "
        f"served to tune it, the default's mean adjusted Rand index with K given and chosen is "
        f"{pair(AUTO)}{against()}"
    )
    if (AUTO, "rand_given_spoilt") in value:
        sentence += f", and with {added} of outliers added {pair(AUTO, '_spoilt')}"
        sentence += against("_spoilt")
    report.finding(f"{sentence}.", index=True)

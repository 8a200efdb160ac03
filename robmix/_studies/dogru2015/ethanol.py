"""Section 4: the ethanol data, with Tables 5 and 6 and Figures 1 to 3."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import pandas as pd

from robmix._pipeline.report import claims
from robmix._pipeline.report.content import Report
from robmix._pipeline.report.errors import symbol
from robmix._pipeline.report.formats import MINUS, fixed, number
from robmix._pipeline.report.published import AGREES, DIFFERS, NOT_JUDGED
from robmix._pipeline.results import Results
from robmix._studies.common import real_lines
from robmix._studies.common.mse_tables import DIFFERENT

if TYPE_CHECKING:
    from matplotlib.figure import Figure

CLAIMS = "ethanol-similar", "ethanol-less", "ethanol-icl"
_COMPUTED, _PRINTED, _PAPER = "as computed", "as printed", "paper"
_TITLES = {_PAPER: "The paper", _COMPUTED: "As the authors computed", _PRINTED: "As printed"}
_MALLOWS = "MixregGM-Mallows"
_AXES: dict[str, Any] = {"xlabel": "Nitrogen oxides (NOx)", "ylabel": "Equivalence ratio (E)"}
# The order of Tables 5 and 6, once their swapped headings are put right
_PARAMETERS = {
    "pi1": ("weights", 1),
    "beta10": ("intercept", 1),
    "beta11": ("coef", 1),
    "beta20": ("intercept", 2),
    "beta21": ("coef", 2),
    "sigma1": ("scale", 1),
    "sigma2": ("scale", 2),
}
_CRITERIA = {"complete_log_likelihood": "Complete\nlog-likelihood", "icl": "ICL"}
_NAMES = [*_PARAMETERS, *_CRITERIA]


def add(results: Results, report: Report) -> None:
    fits, specs = results.fits("ethanol"), report.settings["ethanol"]["tables"]
    fits = fits.rename(columns={"method": "reading", "estimator": "method"})
    report.figure(
        "figure-1",
        real_lines.points(results.sample("ethanol", outliers="none")),
        draw_data,
        label="Figure 1",
        caption="The ethanol data (a), and a histogram of the equivalence ratio (b).",
        size=(6.5, 2.7),
    )
    ours = [_add_table(results, fits, report, spec) for spec in specs]
    _add_claims(ours, report)
    _add_gaps(fits, report)
    normal = fits[fits["reading"] == "MLE"]
    report.values["ethanol_log_likelihood"] = normal["log_likelihood"].iloc[0]


def draw_data(figure: Figure, data: pd.DataFrame) -> None:
    left, right = figure.subplots(1, 2)
    left.plot(data["x"], data["y"], "o", color="#555555", markersize=3, fillstyle="none", mew=0.6)
    left.set(title="(a)", **_AXES)
    right.hist(data["y"], bins=14, color="#AAAAAA", edgecolor="white")
    right.set(title="(b)", xlabel=_AXES["ylabel"], ylabel="Rows")


def _estimates(fits: pd.DataFrame, prefix: str = "") -> pd.DataFrame:
    """A row for each method. With the prefix "se_", the standard errors."""
    arrays = {prefix + array for array, _ in _PARAMETERS.values()}
    lines = real_lines.by_intercept(fits, *arrays).pivot(index="method", columns="line")
    wide = pd.DataFrame({name: lines[prefix + a, k] for name, (a, k) in _PARAMETERS.items()})
    criteria = fits.set_index("method")[[] if prefix else list(_CRITERIA)]
    return criteria.join(wide).reindex(columns=_NAMES)


def _published(rows: Mapping[str, list[float]]) -> pd.DataFrame:
    named = {method: dict(zip(_NAMES, row, strict=False)) for method, row in rows.items()}
    return pd.DataFrame(named).T.reindex(columns=_NAMES).rename_axis("method")


def as_meant(spec: Mapping[str, Any]) -> pd.DataFrame:
    """A published table, with its misprint put right."""
    table = _published(spec["published"])
    for method, icl in spec.get("misprinted_icl", {}).items():
        table.loc[method, "icl"] = icl
    return table


def _compared(fits: pd.DataFrame, spec: Mapping[str, Any], within: float) -> pd.DataFrame:
    """A row for each reading, method and parameter, with verdicts on the value and its error."""
    theirs = _published(spec["published"]), _published(spec["published_errors"])
    sources = {_PAPER: theirs}
    for reading in _COMPUTED, _PRINTED:
        own = fits[fits["reading"] == reading]
        sources[reading] = _estimates(own), _estimates(own, "se_")
    columns = ["estimate", "standard_error", "published", "published_error"]
    tidy = pd.concat(
        {
            reading: pd.concat([t.stack() for t in (*ours, *theirs)], axis="columns", keys=columns)
            for reading, ours in sources.items()
        }
    ).rename_axis(["reading", "method", "parameter"])
    tidy = tidy.reset_index()
    for verdict, ours, paper in ("verdict", *columns[::2]), ("error_verdict", *columns[1::2]):
        near = (tidy[ours] - tidy[paper]).abs() <= within
        tidy[verdict] = near.map({True: AGREES, False: DIFFERS}).where(tidy[paper].notna(), "")
    if solved := spec.get("solved"):
        spent = (tidy["method"] == solved["method"]) & tidy["parameter"].isin(solved["parameters"])
        tidy.loc[spent & (tidy["verdict"] == AGREES), "verdict"] = NOT_JUDGED
    tidy.loc[tidy["reading"] == _PAPER, ["verdict", "error_verdict"]] = ""
    return tidy


def _cell(row: Mapping[Any, Any]) -> str:
    mark = {DIFFERS: DIFFERENT, NOT_JUDGED: "° "}.get(row["verdict"], "")
    if row["parameter"] in _CRITERIA:
        return f"{mark}{row['estimate']:.1f}".replace("-", MINUS)
    error = "" if math.isnan(row["published_error"]) else f"\n({fixed(row['standard_error'], 5)})"
    return f"{mark}{fixed(row['estimate'], 5)}{error}"


def _hover(row: Mapping[Any, Any]) -> str:
    gap = f"Paper: {row['published']}. Gap: {number(abs(row['estimate'] - row['published']), 1)}."
    return "" if row["reading"] == _PAPER else gap


def _add_table(
    results: Results, fits: pd.DataFrame, report: Report, spec: Mapping[str, Any]
) -> pd.DataFrame:
    """One table and its figure. Returns the estimates as the authors computed them."""
    fits = fits[fits["outliers"] == spec["outliers"]]
    computed = fits[fits["reading"] == _COMPUTED]
    sample = results.sample("ethanol", outliers=spec["outliers"])
    within = report.settings["ethanol"]["agrees_within"]
    report.figure(
        f"figure-{spec['figure']}",
        real_lines.scatter(sample, computed),
        real_lines.draw_lines,
        label=f"Figure {spec['figure']}",
        caption=f"The fitted lines for {spec['title']}, as the authors computed them."
        + " The star marks the outliers." * bool((sample.component < 0).any()),
        size=(6.0, 4.2),
        apart=True,
        **_AXES,
    )
    tidy = _compared(fits, spec, within)

    def laid_out(write: Any) -> pd.DataFrame:
        long = tidy.assign(text=list(map(write, tidy.to_dict("records"))))
        wide = long.set_index(["reading", "method", "parameter"])["text"].unstack(sort=False)
        wide = wide[_NAMES].rename(columns=_CRITERIA).rename(columns=symbol)
        return wide.rename(index=_TITLES, level=0).rename_axis([None, None])

    ours = tidy[tidy["reading"] == _COMPUTED]
    report.table(
        f"table-{spec['table']}",
        tidy[tidy["reading"] != _PAPER],
        laid_out(_cell),
        label=f"Table {spec['table']}",
        caption=f"Estimates (standard errors) and criteria for {spec['title']}.",
        note=f"{DIFFERENT}differs from the paper by more than {within:g}; standard "
        "errors are not marked. "
        + "° is not counted, since the outliers' position was solved for. " * ("solved" in spec)
        + "The paper's columns for β₁₁ and β₂₀ are put under the right headings.",
        hover=laid_out(_hover),
    )
    report.agreement(filter(None, [*ours["verdict"], *ours["error_verdict"]]))
    theirs, slopes = as_meant(spec), ours[ours["parameter"].str.startswith("beta")]
    estimates = tidy[tidy["parameter"].isin(list(_PARAMETERS))]
    gaps = (
        (estimates["estimate"] - estimates["published"]).abs().groupby(estimates["reading"]).max()
    )
    scale = theirs[["sigma1", "sigma2"]].to_numpy().min()
    report.values[f"table{spec['table']}"] = {
        "rows": len(sample.y),
        "ceiling": -len(sample.y) * math.log(scale * math.sqrt(2 * math.pi)),
        "printed": theirs["complete_log_likelihood"].agg(["min", "max"]).tolist(),
        "estimates": len(theirs) * len(_PARAMETERS),
        "gap": gaps[_COMPUTED],
        "gap_as_printed": gaps[_PRINTED],
        "error_ratio": (slopes["published_error"] / slopes["standard_error"]).median(),
        "rows_root": math.sqrt(len(sample.y)),
    }
    return _estimates(computed)


def check(tables: list[pd.DataFrame], bound: float) -> list[tuple[str, str]]:
    """The verdict on each of `CLAIMS`, and what two such tables show for it."""
    clean, added = tables
    lines = clean.filter(like="beta")
    spread = (lines.max() - lines.min()).max()
    moved = (added.filter(like="beta") - lines).abs().max(axis="columns")
    gm = moved.index.str.contains("GM")
    # The two GM-estimators tie, up to where their iterations stop.
    behind = [round(t.loc[_MALLOWS, "icl"] - t["icl"].min(), 2) for t in tables]
    places = [f"{fixed(gap, 1)} behind" if gap else "best" for gap in behind]
    return [
        (claims.fact(spread < bound), f"Coefficients within {number(spread, 2)}"),
        (
            claims.fact(moved[gm].max() < moved[~gm].min()),
            f"They move {number(moved[gm].max(), 2)}, against {number(moved[~gm].min(), 2)}",
        ),
        (claims.fact(not any(behind)), f"Table 5: {places[0]}. Table 6: {places[1]}"),
    ]


def _add_claims(ours: list[pd.DataFrame], report: Report) -> None:
    settings = report.settings["ethanol"]
    bound, table = settings["same_within"], report.values["table6"]
    texts = {
        "On the ethanol data the four methods give similar lines.": (
            f"No coefficient may vary by {bound:g} between the methods."
        ),
        "Added leverage points move the GM-estimators' lines less than the M-estimators'.": (
            "The largest move of a coefficient must be smaller for both GM-estimators. The paper "
            "says that they do not move, which its own tables do not bear out."
        ),
        "MixregGM-Mallows has the best ICL, without and with the outliers.": (
            "No ICL may be lower, to two decimals."
        ),
    }
    printed = check(list(map(as_meant, settings["tables"])), bound)
    found = check(ours, bound)
    impossible = table["printed"][0] > table["ceiling"]
    for name, (claim, evidence), (_, paper), (verdict, own) in zip(
        CLAIMS, texts.items(), printed, found, strict=True
    ):
        wrong = impossible and name == "ethanol-icl" and verdict != claims.HELD
        cause = "The paper's log-likelihoods exceed what any fit with its scales can reach." * wrong
        report.claim(
            name, claim, verdict, evidence, "Section 4", paper=paper, ours=own, cause=cause
        )


def _add_gaps(fits: pd.DataFrame, report: Report) -> None:
    """How near each way to compute, and each position of the outliers, comes to the paper."""
    specs = report.settings["ethanol"]["tables"]

    def gaps(own: pd.DataFrame, spec: Mapping[str, Any]) -> pd.Series:
        ours, theirs = _estimates(own)[list(_PARAMETERS)], _published(spec["published"])
        rows = [method if method in theirs.index else _MALLOWS for method in ours.index]
        return (ours - theirs.loc[rows, ours.columns].to_numpy()).abs().max(axis="columns")

    def at(spec: Mapping[str, Any]) -> pd.Series:
        own = fits[(fits["outliers"] == spec["outliers"]) & (fits["reading"] != "MLE")]
        return pd.concat(
            {key: gaps(rows, spec) for key, rows in own.groupby("reading", sort=False)}
        )

    ways = pd.DataFrame({f"Table {spec['table']}": at(spec) for spec in specs})
    titles = _TITLES | {"in between": f"{_MALLOWS} with the authors' two departures in part"}
    report.table(
        "ethanol-scales",
        ways.rename_axis(["reading", "method"]),
        ways.map(number, digits=1).rename(index=titles, level=0).rename_axis([None, None]),
        caption="The ethanol data: the largest gap between our seven estimates and the paper's.",
    )
    moved = fits[(fits["reading"] == _COMPUTED) & (fits["outliers"] != specs[0]["outliers"])]
    places = {key: gaps(rows, specs[1]) for key, rows in moved.groupby("outliers", sort=False)}
    positions = pd.DataFrame(places).T.rename_axis("outliers")
    report.table(
        "ethanol-positions",
        positions,
        positions.map(number, digits=1).rename_axis("Outliers"),
        caption="The same gap to Table 6, for positions (NOx, E) near the one that we solved for.",
    )

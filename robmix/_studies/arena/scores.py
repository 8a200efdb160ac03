"""Each method's errors in each design, measured against the oracle's and the best rival's."""

import numpy as np
import pandas as pd

from robmix._pipeline.report import montecarlo
from robmix._pipeline.report.montecarlo import Estimate
from robmix._types import Floats

AUTO, ORACLE = "auto", "oracle"
_RESAMPLES = 400


def by_design(errors: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """For each design, the column `error` with a row for each replicate and a column a method."""
    return {
        str(design): cell.pivot(index="replicate", columns="method", values="error").reindex(
            columns=cell["method"].unique()
        )
        for design, cell in errors.groupby("design", sort=False, observed=True)
    }


def median_ratio(numerator: Floats, denominator: Floats) -> Estimate:
    """A ratio of medians, with its error from a paired bootstrap. A failed fit counts as worst."""
    pairs = np.nan_to_num([numerator, denominator], nan=np.inf, posinf=np.inf)
    n = pairs.shape[1]
    rows = np.random.default_rng(0).integers(n, size=(_RESAMPLES, n))
    with np.errstate(invalid="ignore"):
        draws = np.divide(*np.median(pairs[:, rows], axis=-1))
        value = np.divide(*np.median(pairs, axis=-1))
        return Estimate(float(value), float(draws.std(ddof=1)) if n > 1 else np.nan)


def cells(designs: dict[str, pd.DataFrame], gross: float) -> pd.DataFrame:
    """A row for each design and method. A fit that raised is a gross failure too."""
    rows = []
    for design, errors in designs.items():
        oracle = errors[ORACLE].to_numpy()
        for method in errors:
            error = errors[method].to_numpy()
            measures = (
                *montecarlo.mean(error),
                *montecarlo.median(error),
                *montecarlo.ratio(error, oracle),
                *median_ratio(error, oracle),
                *montecarlo.proportion(~(error <= gross * np.nanmedian(oracle))),
            )
            rows.append((design, method, *measures, len(error), int(np.isnan(error).sum())))
    names = ["mean", "median", "mean_ratio", "median_ratio", "gross"]
    columns = [column for name in names for column in (name, f"{name}_mcse")]
    return pd.DataFrame(rows, columns=["design", "method", *columns, "replicates", "failed"])


def auto_against_rivals(designs: dict[str, pd.DataFrame]) -> pd.DataFrame:
    """A row for each design. The best rival is the one with the least mean error in this run."""
    rows = []
    for design, errors in designs.items():
        rival = errors.drop(columns=[AUTO, ORACLE]).mean().idxmin()
        auto, oracle = errors[AUTO].to_numpy(), errors[ORACLE].to_numpy()
        ratios = *median_ratio(auto, oracle), *montecarlo.ratio(auto, errors[rival])
        rows.append((design, rival, *ratios, int(np.isnan(auto).sum())))
    columns = ["design", "rival", "median", "median_mcse", "mean", "mean_mcse", "failed"]
    return pd.DataFrame(rows, columns=columns)


def league(tidy: pd.DataFrame, fits: pd.DataFrame) -> pd.DataFrame:
    """A row for each method, best first, from `cells` and the raw outputs."""
    rows = []
    for method, own in tidy.groupby("method", sort=False):
        raw = fits[fits["method"] == method]
        measures = (
            *_geometric_mean(own["median_ratio"], own["median_ratio_mcse"]),
            *_geometric_mean(own["mean_ratio"], own["mean_ratio_mcse"]),
            own["gross"].mean(),
            np.sqrt((own["gross_mcse"] ** 2).sum()) / len(own),
            *_flag_rates(raw),
            own["median_ratio"].max(),
            1000 * raw["seconds"].median(),
        )
        rows.append((method, *measures, own["replicates"].sum(), own["failed"].sum()))
    names = ["median_ratio", "mean_ratio", "gross", "precision", "recall"]
    columns = [column for name in names for column in (name, f"{name}_mcse")]
    rest = ["worst_median_ratio", "milliseconds", "replicates", "failed"]
    table = pd.DataFrame(rows, columns=["method", *columns, *rest])
    return table.sort_values("mean_ratio", kind="stable", ignore_index=True)


def _geometric_mean(values: pd.Series, errors: pd.Series) -> Estimate:
    value = float(np.exp(np.log(values).mean()))
    return Estimate(value, value * float(np.sqrt(((errors / values) ** 2).sum())) / len(values))


def _flag_rates(fits: pd.DataFrame) -> tuple[float, ...]:
    """Precision and recall, pooled over the samples that hold outliers."""
    counts = fits.reindex(columns=["caught", "flagged", "spoilt"])
    caught, flagged, spoilt = counts[counts["spoilt"] > 0].to_numpy().T
    return *montecarlo.ratio(caught, flagged), *montecarlo.ratio(caught, spoilt)

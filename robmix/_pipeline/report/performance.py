"""The performance measures of Morris, White and Crowther (2019, Table 6), for each estimand.

They are taken of the errors, estimate less truth, so the truth may differ between replicates.
"""

import math
from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from robmix._pipeline.report import montecarlo
from robmix._pipeline.report.errors import key_columns
from robmix._pipeline.report.estimands import Estimand, estimands, judged
from robmix._pipeline.report.montecarlo import Estimate
from robmix._types import Floats, Ints

LEVEL = 0.95
MEASURES = (
    *("bias", "empirical_se", "mse", "relative_precision", "model_se", "model_se_error"),
    *("coverage", "bias_eliminated_coverage", "power"),
)
# The Monte Carlo errors that are wanted unless the study says otherwise. The MSE's is relative.
PRECISION = {"bias": 0.01, "mse": 0.05, "coverage": 0.01, "power": 0.01}
_NONE = Estimate(np.nan, np.nan)
_NEVER_ZERO = ("weights", "scale", "df")


def _present(values: Floats) -> Floats:
    return values[~np.isnan(values)]


def empirical_se(errors: Floats) -> Estimate:
    x = _present(errors)
    if x.size < 2:
        return _NONE
    return Estimate(spread := x.std(ddof=1), spread / np.sqrt(2 * (x.size - 1)))


def relative_precision(errors: Floats, reference: Floats) -> Estimate:
    """The percentage by which precision exceeds the reference's, where both have an estimate."""
    both = ~np.isnan(errors) & ~np.isnan(reference)
    if both.sum() < 3:
        return _NONE
    ratio = reference[both].var() / errors[both].var()
    unshared = max(1 - np.corrcoef(errors[both], reference[both])[0, 1] ** 2, 0)
    return Estimate(100 * (ratio - 1), 200 * ratio * np.sqrt(unshared / (both.sum() - 1)))


def model_se(std_errors: Floats) -> Estimate:
    variance = montecarlo.mean(std_errors**2)
    return Estimate(root := np.sqrt(variance.value), variance.mcse / (2 * root))


def model_se_error(model: Estimate, empirical: Estimate) -> Estimate:
    """The percentage by which the model's standard error exceeds the empirical one."""
    ratio = np.divide(model.value, empirical.value)
    relative = np.hypot(*(np.divide(one.mcse, one.value) for one in (model, empirical)))
    return Estimate(100 * (ratio - 1), 100 * ratio * relative)


def share_within(lower: Floats, value: Floats | float, upper: Floats) -> Estimate:
    known = ~np.isnan(lower) & ~np.isnan(upper)
    if not known.any():
        return _NONE
    share = ((lower <= value) & (value <= upper))[known].mean()
    return Estimate(share, np.sqrt(share * (1 - share) / known.sum()))


def _measures(one: Estimand, rows: Ints, reference: Floats) -> list[Estimate]:
    truth, lower, upper = one.truth[rows], one.lower[rows], one.upper[rows]
    errors = one.estimate[rows] - truth
    bias, empirical = montecarlo.mean(errors), empirical_se(errors)
    model, accepted = model_se(one.std_error[rows]), share_within(lower, 0.0, upper)
    return [
        *(bias, empirical, montecarlo.mean(errors**2), relative_precision(errors, reference)),
        *(model, model_se_error(model, empirical), share_within(lower, truth, upper)),
        share_within(lower, truth + bias.value, upper),
        _NONE if one.output in _NEVER_ZERO else Estimate(1 - accepted.value, accepted.mcse),
    ]


def factors_of(fits: pd.DataFrame) -> list[str]:
    """The axes that every method has. Any other tells the variants of one method apart."""
    return [key for key in key_columns(fits) if key != "method" and fits[key].notna().all()]


def _partners(fits: pd.DataFrame, reference: str | None) -> Ints:
    """For each fit the row of the reference's fit to the same sample; -1 if none, or itself."""
    keys = [*factors_of(fits), "replicate"]
    rows = fits[keys].assign(_row=np.arange(len(fits)))
    chosen = rows[fits["method"] == (reference or fits["method"].iloc[0])].drop_duplicates(keys)
    partners = fits[keys].merge(chosen, on=keys, how="left")["_row"].fillna(-1).to_numpy(int)
    return np.where(partners == rows["_row"], -1, partners)


def tabulate_performance(
    fits: pd.DataFrame, wanted: Sequence[Estimand], reference: str | None
) -> pd.DataFrame:
    keys, partners = key_columns(fits), _partners(fits, reference)
    failed = fits["failure"].notna().to_numpy()
    cells = fits.groupby(keys, sort=False, dropna=False, observed=True).ngroup().to_numpy()
    first, table = [], []
    for rows in np.split(np.argsort(cells, kind="stable"), np.cumsum(np.bincount(cells))[:-1]):
        for one in wanted:
            if (at := rows[~np.isnan(one.truth[rows])]).size:
                partner = partners[at]
                rival = np.where(partner < 0, np.nan, one.estimate[partner] - one.truth[partner])
                with np.errstate(all="ignore"):
                    measures = [number for pair in _measures(one, at, rival) for number in pair]
                used = [_present(array[at]).size for array in (one.estimate, one.lower)]
                counts = at.size, int(failed[at].sum()), *used
                first.append(at[0])
                table.append((one.parameter, one.output, one.truth[at].mean(), *measures, *counts))
    columns = ["parameter", "output", "truth", *(m + e for m in MEASURES for e in ("", "_mcse"))]
    columns += ["replicates", "failed", "estimates", "intervals"]
    labels = fits[keys].iloc[first].reset_index(drop=True)
    return pd.concat([labels, pd.DataFrame(table, columns=columns)], axis="columns")


def performance(fits: pd.DataFrame, reference: str | None = None) -> pd.DataFrame:
    """A row for each method, cell and parameter: every measure with its Monte Carlo error.

    `fits` are the raw outputs of one experiment. Relative precision is against the method named
    `reference`, by default the first. docs/your-report.md defines the columns.
    """
    if reference is not None and reference not in (methods := list(fits["method"].unique())):
        raise ValueError(f"There is no method {reference!r}. Use one of: {', '.join(methods)}.")
    fits = judged(fits)
    return tabulate_performance(fits, estimands(fits), reference)


def replicates_needed(table: pd.DataFrame, precision: Mapping[str, float]) -> pd.DataFrame:
    """For each row of `performance`, the replicates that would bring each error down to the wanted.

    A Monte Carlo error falls with the root of the count. A few replicates often show a coverage or
    a power of 0 or 1, with no error, so neither is taken to vary less than a share of 95%.
    """
    needed = {}
    for measure, wanted in precision.items():
        value, variance = table[measure], table[f"{measure}_mcse"] ** 2
        if measure == "mse":
            variance /= value**2
        elif measure in ("coverage", "power"):
            variance = variance.clip(lower=LEVEL * (1 - LEVEL) / table["intervals"])
        count = table["replicates"] * variance / wanted**2
        needed[measure] = count.map(lambda n: math.ceil(round(n, 6)) if math.isfinite(n) else n)
    return pd.DataFrame(needed, index=table.index)

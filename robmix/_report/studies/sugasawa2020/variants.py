"""Does the start, which the paper leaves open, decide the ranking of the methods?"""

import numpy as np
import pandas as pd

from robmix._report.content import Report
from robmix._report.formats import with_error
from robmix._report.studies.sugasawa2020.conclusions import growth, slower
from robmix._report.studies.sugasawa2020.medians import each, log_medians
from robmix._report.studies.sugasawa2020.simulation import KEYS, LOSSES, METHODS, STM
from robmix._study.results import Results

_MEASURES = ["sel_locations", "sel_weights"]


def add(report: Report, results: Results, logs: pd.DataFrame) -> None:
    fits = results.fits("variants", _MEASURES)
    (variant,) = fits["method"].unique()
    varied = log_medians(fits.assign(method=fits["estimator"]), KEYS, _MEASURES)
    starts = {"as in the figures": logs.loc[varied.index], variant: varied}
    tidy = pd.concat({start: each(own) for start, own in starts.items()}, names=["start"])
    median = np.exp(tidy["value"])
    tidy = tidy.assign(value=median, mcse=median * tidy["mcse"]).rename(columns={"value": "median"})
    cells = tidy.apply(lambda pair: with_error(*pair), axis=1).droplevel("n")
    shown = cells.unstack("method")[list(METHODS)].reorder_levels([1, 2, 3, 0]).sort_index()
    shown = shown.rename(index=lambda measure: LOSSES[measure].capitalize(), level=0)
    report.table(
        "starts",
        tidy,
        shown.rename_axis(["", "c", "Scenario", "Start"]),
        caption=f"Median squared errors at n = {fits['n'].iloc[0]}, from the robust clustering and "
        "from the true parameters. The samples differ between the two.",
    )
    report.values["slower_from_truth"] = slower(growth(varied), STM)

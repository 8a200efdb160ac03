"""The subjects of a fit with groups, and which of them and of their rows are wild."""

from typing import Any

import numpy as np

from robmix._display.digits import counted
from robmix._display.layout import Section
from robmix._regression.subjects import Subjects
from robmix._tables.analysis import Analysis
from robmix._tables.cells import listed
from robmix._tables.model import Model


def subject_columns(subjects: Subjects) -> dict[str, Any]:
    return {
        "n_rows": subjects.sizes,
        "component": subjects.labels,
        **{f"probability_{k}": column for k, column in enumerate(subjects.posterior.T)},
        "wild": subjects.wild,
        "wild_probability": subjects.wild_probability,
        "n_wild_rows": subjects.wild_rows,
    }


def wild_ones(model: Model, analysis: Analysis | None) -> Section | None:
    """Only the fitted rows can say where the wild rows stand."""
    if model.kind == "density" or (subjects := model.fit.subjects) is None:
        return None

    def named(chosen: Any) -> str:
        ids = [subjects.ids[at] for at in np.flatnonzero(chosen)]
        return f"subject{'s' * (len(ids) > 1)} {listed(ids)}"

    said = ["No subject is wild: each follows a line.", "No sound subject has a wild row."]
    if subjects.wild.any():
        rows = counted(subjects.sizes[subjects.wild].sum(), "row")
        said[0] = f"Wholly wild, with {rows} that follow no line: {named(subjects.wild)}."
    if subjects.wild_rows.any():
        where, rows = "", counted(subjects.wild_rows.sum(), "wild row")
        if analysis is not None:
            unit, places = analysis.places
            where = f" ({unit} {listed(places[analysis.fit.wild_rows])})"
        said[1] = f"Sound but for {rows}{where}: {named(subjects.wild_rows)}."
    return Section("Wild subjects and wild rows", [], said)

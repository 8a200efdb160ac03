"""Why this fit: the candidates that it beat, and the groups that it set aside."""

import math
from typing import Any

import numpy as np

from robmix._display.digits import counted, criterion
from robmix._display.layout import Section
from robmix._shared.auto.tuning import SAMPLE_ROWS
from robmix._tables.model import Model

_CLOSE = 6.0  # a smaller difference in BIC is no strong evidence (Kass and Raftery, 1995)
_NAMED_COLUMNS = 6
_GROUPS = {
    "pile": "A pile of {} at {} was set aside.",
    "clump": "A clump of {} around {} was set aside.",
    "line": "A further line of {} through {} was set aside.",
}

Candidate = dict[str, Any]


def ranked(fit: Any) -> list[Candidate]:
    """The candidates that were scored: the chosen one, and then from best to worst."""
    scored = (one for one in fit.candidates if math.isfinite(one["criterion"]))
    return sorted(scored, key=lambda one: (not one["chosen"], one["criterion"]))


def best_of_each_count(candidates: list[Candidate]) -> list[Candidate]:
    best = {one["n_components"]: one for one in reversed(candidates)}
    return [best[count] for count in sorted(best)]


def runner_up(fit: Any) -> Candidate | None:
    """The best candidate that is another answer, if it is close. Another count comes first."""
    chosen, *others = ranked(fit) or [{}]
    close = [one for one in others if one["criterion"] - chosen["criterion"] < _CLOSE]
    differing = (
        one for key in ("n_components", "form") for one in close if one[key] != chosen[key]
    )
    return next(differing, None)


def _form(candidate: Candidate) -> str:
    aside = candidate["n_set_aside"]
    return candidate["form"] + f"; {counted(aside, 'group')} set aside" * bool(aside)


def verdict(fit: Any) -> list[str]:
    """What was chosen, and what came close."""
    if len(candidates := ranked(fit)) < 2:
        return []

    def name(one: Candidate) -> str:
        return f"{counted(one['n_components'], 'component')} ({_form(one)})"

    said = [f"Chosen from {len(candidates)} candidates: {name(candidates[0])}."]
    if second := runner_up(fit):
        gap = second["criterion"] - candidates[0]["criterion"]
        said.append(f"A close runner-up, {gap:.1f} behind: {name(second)}.")
    return said


def choice(fit: Any) -> Section | None:
    """The best candidate of each count or, if the count was given, of each form."""
    if len(candidates := ranked(fit)) < 2:
        return None
    chosen, best = candidates[0], best_of_each_count(candidates)
    if len(best) == 1:
        best = list({one["form"]: one for one in reversed(candidates)}.values())
    shown = [one for one in candidates if one in best or one is runner_up(fit)]
    rows = [["form", "components", "criterion", "behind by"]]
    for one in sorted(shown, key=lambda one: one["n_components"]):
        behind = "chosen" if one is chosen else criterion(one["criterion"] - chosen["criterion"], 1)
        rows.append([_form(one), f"{one['n_components']}", criterion(one["criterion"], 1), behind])
    meaning = "The lowest criterion wins. It is the method's BIC."
    if fit.method.name == "auto":
        meaning = "The lowest criterion wins. It is a BIC with further penalties"
        meaning += ", on a sample of the rows" * (fit.n_rows > SAMPLE_ROWS) + "."
    return Section("Choice of the model", rows, [*verdict(fit), meaning])


def places(model: Model) -> list[dict[str, Any]]:
    """Each group that was set aside, with its centre by column."""
    fit, names, parsed = model.fit, model.design.terms, model.design.parsed
    if model.kind != "density":  # the response is on the scale of the lines
        response = parsed.response.label()
        if fit.family != "gaussian":
            response = f"{'logit' if fit.family == 'binomial' else 'log'}({response})"
        response += " - offset" * ("offset" in parsed.per_row)
        names = [*fit.predictors(np.array([names], dtype=object))[0], response]
    return [
        {"kind": one.kind, "rows": one.rows, "centre": dict(zip(names, one.centre, strict=False))}
        for one in model.fit.set_aside
    ]


def set_aside(model: Model) -> Section | None:
    remarks = []
    for group, place in zip(model.fit.set_aside, places(model), strict=True):
        at = [f"{name} = {value:.6g}" for name, value in place["centre"].items()]
        if group.kind == "pile":
            at = [at[group.column]]
        elif len(at) > _NAMED_COLUMNS:  # the last is the response, if there is one
            at = [*at[: _NAMED_COLUMNS - 1], "...", at[-1]]
        remarks.append(_GROUPS[group.kind].format(counted(group.rows, "row"), ", ".join(at)))
    return Section("Groups of outliers", [], remarks) if remarks else None

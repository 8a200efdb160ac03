"""Why this fit: the candidates that it beat, and the groups that it set aside."""

import math
from typing import Any

from robmix._display.digits import counted, criterion
from robmix._display.layout import Section
from robmix._tables.model import Model

CANDIDATE_COLUMNS = (
    *("n_components", "form", "log_likelihood", "n_parameters", "bic", "icl", "criterion"),
    *("chosen", "n_set_aside"),
)
_CLOSE = 6.0  # a smaller difference in BIC is no strong evidence (Kass and Raftery, 1995)
_NAMED_COLUMNS = 6
_GROUPS = {"pile": "A pile of {}", "clump": "A clump of {}", "line": "A further line of {}"}

Candidate = dict[str, Any]


def ranked(fit: Any) -> list[Candidate]:
    """The candidates that were scored: the chosen one, and then from best to worst."""
    scored = (one for one in getattr(fit, "candidates", ()) if math.isfinite(one["criterion"]))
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


def _name(candidate: Candidate) -> str:
    aside = candidate["n_set_aside"]
    details = [candidate["form"], *[f"{counted(aside, 'group')} set aside"] * bool(aside)]
    return f"{counted(candidate['n_components'], 'component')} ({'; '.join(details)})"


def choice(fit: Any) -> Section | None:
    """The best candidate of each count or, if the count was given, of each form."""
    if len(candidates := ranked(fit)) < 2:
        return None
    chosen, shown = candidates[0], best_of_each_count(candidates)
    if len(shown) == 1:
        shown = sorted({c["form"]: c for c in reversed(candidates)}.values(), key=candidates.index)
    rows = [["form", "components", "parameters", "log-lik.", "criterion", "behind by"]]
    for one in shown:
        behind = "chosen" if one is chosen else criterion(one["criterion"] - chosen["criterion"], 1)
        numbers = (criterion(one[key], 1) for key in ("log_likelihood", "criterion"))
        rows.append([one["form"], f"{one['n_components']}", f"{one['n_parameters']}", *numbers])
        rows[-1].append(behind)
    remarks = [
        f"Chosen from {len(candidates)} candidates by the lowest criterion: {_name(chosen)}."
    ]
    if second := runner_up(fit):
        gap = second["criterion"] - chosen["criterion"]
        remarks.append(f"A close runner-up, {gap:.1f} behind: {_name(second)}.")
    return Section("Choice of the model", rows, remarks)


def places(model: Model) -> list[dict[str, Any]]:
    """Each group that was set aside, with its centre by column."""
    names = [*model.design.terms, model.design.parsed.response.label()]
    return [
        {"kind": one.kind, "rows": one.rows, "centre": dict(zip(names, one.centre, strict=False))}
        for one in getattr(model.fit, "set_aside", ())
    ]


def set_aside(model: Model) -> Section | None:
    remarks = []
    for group in places(model):
        at = [f"{name} = {value:.6g}" for name, value in group["centre"].items()]
        if len(at) > _NAMED_COLUMNS:  # the last is the response, if there is one
            at = [*at[: _NAMED_COLUMNS - 1], "...", at[-1]]
        what = _GROUPS[group["kind"]].format(counted(group["rows"], "row"))
        remarks.append(f"{what}, with its median at {', '.join(at)}.")
    return Section("Groups set aside as outliers", [], remarks) if remarks else None

"""model.json: all that prediction needs, as plain JSON. Reading one runs no code from it."""

import json
import math
from dataclasses import asdict
from pathlib import Path
from typing import Any, NamedTuple

from robmix import __version__
from robmix._models import MODELS
from robmix._tables.cells import listed, quoted, tidy
from robmix._tables.delimited import decode
from robmix._tables.design import Design
from robmix._tables.formula import CATEGORY, CENTRINGS
from robmix._tables.limits import MAX_LEVELS, MAX_MODEL_BYTES, check_limit

FORMAT = "robmix-model"
VERSION = 1


class Model(NamedTuple):
    kind: str  # regression, experts or density
    fit: Any
    terms: list[str]  # the columns of the matrix that was fitted
    design: Design | None = None  # a density has none: its terms are the table's columns


def model_json(model: Model) -> str:
    stored = {
        "format": FORMAT,
        "version": VERSION,
        "written_by": f"robmix {__version__}",
        "kind": model.kind,
        "terms": model.terms,
        "design": model.design and asdict(model.design),
        "fit": model.fit.to_dict(),
    }
    return json.dumps(stored, indent=1, allow_nan=False) + "\n"


def load_model(path: Path) -> Model:
    try:
        check_limit(path, path.stat().st_size, MAX_MODEL_BYTES, "bytes")
        stored = json.loads(
            decode(path.read_bytes(), str(path), None, []), object_pairs_hook=_object
        )
    except OSError as error:
        raise ValueError(f"{path} cannot be read: {error.strerror}.") from None
    except (ValueError, RecursionError) as error:
        raise ValueError(
            f"{path} is not valid JSON ({error}). Give the model.json that --out wrote, and then "
            "the data."
        ) from None
    if not isinstance(stored, dict) or stored.get("format") != FORMAT:
        raise ValueError(f"{path} is not a robmix model. Give the model.json that --out wrote.")
    if stored.get("version") != VERSION:
        raise ValueError(
            f"{path} has format version {stored.get('version')!r:.20}, and robmix {__version__} "
            f"reads version {VERSION}. If a later robmix wrote it, upgrade."
        )
    try:
        return _model(stored)
    except (KeyError, TypeError, ValueError, IndexError, AttributeError, OverflowError) as error:
        cause = f"it lacks {error}" if isinstance(error, KeyError) else str(error).rstrip(".")
        raise ValueError(f"{path} is damaged: {cause}. Fit the model again.") from None


def _object(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    if len(found := dict(pairs)) < len(pairs):
        raise ValueError(f"a key stands twice among {listed(found)}")
    return found


def _model(stored: dict[str, Any]) -> Model:
    kind, terms = stored["kind"], _texts(stored["terms"], "terms")
    if kind not in MODELS:
        raise ValueError(f"its kind is {quoted(kind)}, which is none of {listed(MODELS)}")
    fit = MODELS[kind].result.from_dict(stored["fit"])
    if (fit.locations if kind == "density" else fit.coef).shape[1] != len(terms):
        raise ValueError("its estimates do not match its terms")
    design = None if kind == "density" else _design(stored["design"])
    if design is not None and design.terms != terms:
        raise ValueError(f"its formula gives the terms {listed(design.terms)}, not {listed(terms)}")
    return Model(kind, fit, terms, design)


def _texts(value: Any, what: str) -> list[str]:
    if not isinstance(value, list) or not all(isinstance(item, str) for item in value):
        raise ValueError(f"its {what} are not a list of texts")
    return list(map(tidy, value))


def _design(stored: dict[str, Any]) -> Design:
    design = Design(str(stored["formula"]), _texts(stored["columns"], "columns"), {}, {})
    for variable in [design.parsed.response, *design.variables]:
        label = variable.label()
        if variable.kind == CATEGORY or (variable.kind == "column" and label in stored["levels"]):
            design.levels[label] = _texts(stored["levels"][label], "levels")
            check_limit(quoted(label), len(design.levels[label]), MAX_LEVELS, "levels")
        for node in variable.walk():
            if node.kind in CENTRINGS:
                centre, spread = map(float, stored["centrings"][node.label()])
                if not (math.isfinite(centre) and 0 < spread < math.inf):
                    raise ValueError(f"the constants of {node.label()} are not possible")
                design.centrings[node.label()] = [centre, spread]
    return design

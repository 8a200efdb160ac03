"""model.json: all that prediction needs, as plain JSON. Reading one runs no code from it."""

import json
import math
from dataclasses import asdict
from datetime import date
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from robmix import __version__
from robmix._models import MODELS
from robmix._regression.forecast import Precision
from robmix._tables.cells import listed, quoted, tidy
from robmix._tables.delimited import decode
from robmix._tables.design import Design
from robmix._tables.formula import CATEGORY, CENTRINGS, PER_ROW
from robmix._tables.limits import MAX_LEVELS, MAX_MODEL_BYTES, check_limit
from robmix._tables.statistics import Statistics

FORMAT = "robmix-model"
VERSION = 2


class Model(NamedTuple):
    """A fit without its rows. Version 1 stored neither statistics nor precision."""

    fit: Any
    design: Design
    from_table: bool  # and not from arrays
    statistics: Statistics | None = None
    precision: Precision | None = None  # of lines, for prediction intervals

    @property
    def kind(self) -> str:
        """regression, experts or density."""
        return self.fit.model

    def terms_of(self, features: str) -> list[str]:
        """The names of the lines' "expert_features", or of the "gate_features"."""
        terms, chosen = self.design.terms, getattr(self.fit, features)
        return terms if chosen is None else [terms[at] for at in chosen]


def plain(value: Any) -> Any:
    """The value in JSON's types, which have no NaN and no infinity."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if hasattr(value, "_asdict"):
        value = value._asdict()
    if isinstance(value, dict):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return list(map(plain, value))
    return None if isinstance(value, float) and not math.isfinite(value) else value


def model_json(model: Model, precision: Precision | None) -> str:
    stored = {
        "format": FORMAT,
        "version": VERSION,
        "written_by": f"robmix {__version__}",
        "kind": model.kind,
        "terms": model.design.terms,
        "design": asdict(model.design),
        "from_table": model.from_table,
        "fit": model.fit.to_dict(),
        "statistics": plain(model.statistics),
        "precision": plain(precision),
    }
    return json.dumps(stored, indent=1, allow_nan=False) + "\n"


def model_file(path: Path) -> Path:
    """A fit's folder stands for its model.json."""
    return path / "model.json" if path.is_dir() else path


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
            f"{path} is not valid JSON ({error}). Give a model that robmix saved."
        ) from None
    if not isinstance(stored, dict) or stored.get("format") != FORMAT:
        raise ValueError(f"{path} is not a robmix model. Give one that robmix saved.")
    if stored.get("version") not in (1, VERSION):
        raise ValueError(
            f"{path} has format version {stored.get('version')!r:.20}, and robmix {__version__} "
            f"reads versions 1 and {VERSION}. If a later robmix wrote it, upgrade."
        )
    try:
        return _model(_upgrade(stored) if stored["version"] == 1 else stored)
    except (KeyError, TypeError, ValueError, IndexError, AttributeError, OverflowError) as error:
        cause = f"it lacks {error}" if isinstance(error, KeyError) else str(error).rstrip(".")
        raise ValueError(f"{path} is damaged: {cause}. Fit the model again.") from None


def _object(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    if len(found := dict(pairs)) < len(pairs):
        raise ValueError(f"a key stands twice among {listed(found)}")
    return found


def _upgrade(stored: dict[str, Any]) -> dict[str, Any]:
    """Version 1 as version 2. It had no dates or units, and no design for clusters."""
    design = stored["design"]
    if stored["kind"] == "density":
        design = asdict(Design(None, stored["terms"]))
    design = {"response": None, "origins": {}, "units": {}, **design}
    return stored | {"design": design, "from_table": True, "statistics": None, "precision": None}


def _model(stored: dict[str, Any]) -> Model:
    kind, terms = stored["kind"], _texts(stored["terms"], "terms")
    if kind not in MODELS:
        raise ValueError(f"its kind is {quoted(kind)}, which is none of {listed(MODELS)}")
    fit, design = MODELS[kind].result.from_dict(stored["fit"]), _design(stored["design"])
    if list(map(tidy, design.terms)) != list(map(tidy, terms)):
        raise ValueError(f"its formula gives the terms {listed(design.terms)}, not {listed(terms)}")
    if (kind == "density") == bool(design.parsed.response.columns()):
        raise ValueError("its formula does not suit its kind")
    if not _matches(model := Model(fit, design, bool(stored["from_table"]))):
        raise ValueError("its estimates do not match its terms")
    statistics = stored["statistics"] and Statistics.restore(stored["statistics"], fit)
    precision = stored["precision"] and Precision.restore(stored["precision"], fit)
    return model._replace(statistics=statistics or None, precision=precision or None)


def _matches(model: Model) -> bool:
    fit, design = model.fit, model.design
    if model.kind == "density":
        return (fit.dimension, fit.missing == "marginalize") == (
            len(design.terms),
            design.keeps_gaps,
        )
    slopes = {"expert_features": fit.coef}
    if model.kind == "experts":
        slopes["gate_features"] = fit.gate_coef
    return (
        all(len(model.terms_of(side)) == values.shape[1] for side, values in slopes.items())
        and all(model.terms_of(side) == terms for side, terms in design.features.items())
        and (fit.subjects is not None) == ("groups" in design.parsed.per_row)
        and not design.keeps_gaps
    )


def _texts(value: Any, what: str) -> list[str]:
    if not isinstance(value, list) or not all(isinstance(item, str) for item in value):
        raise ValueError(f"its {what} are not a list of texts")
    return value


def _design(stored: dict[str, Any]) -> Design:
    formula, response = (stored[key] and str(stored[key]) for key in ("formula", "response"))
    columns = _texts(stored["columns"], "columns")
    design = Design(
        formula,
        list(map(tidy, columns)) if formula else columns,
        response,
        origins={name: str(date.fromisoformat(day)) for name, day in stored["origins"].items()},
        units={name: str(unit) for name, unit in stored["units"].items()},
        keeps_gaps=bool(stored.get("keeps_gaps")),
        gates=stored.get("gates"),
        per_row={part: str(name) for part, name in stored.get("per_row", {}).items()},
    )
    if strange := design.per_row.keys() - PER_ROW.keys():
        raise ValueError(f"its design has the unknown part {listed(strange)}")
    for variable in [
        *design.parsed.parts("response", "offset", "trials").values(),
        *design.variables,
    ]:
        label = variable.label()
        if variable.kind == CATEGORY or (variable.kind == "column" and label in stored["levels"]):
            design.levels[label] = list(map(tidy, _texts(stored["levels"][label], "levels")))
            check_limit(quoted(label), len(design.levels[label]), MAX_LEVELS, "levels")
        for node in variable.walk():
            if node.kind in CENTRINGS:
                centre, spread = map(float, stored["centrings"][node.label()])
                if not (math.isfinite(centre) and 0 < spread < math.inf):
                    raise ValueError(f"the constants of {node.label()} are not possible")
                design.centrings[node.label()] = [centre, spread]
    return design

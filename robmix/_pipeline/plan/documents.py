"""Read YAML as people write it, and check it against a schema."""

import codecs
import copy
import difflib
import re
import textwrap
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Any

import jsonschema
import yaml

from robmix._pipeline.errors import StudyError
from robmix._pipeline.layout import SHIPPED

MAX_BYTES = 1_000_000
MAX_ENTRIES = 200_000  # once aliases are expanded
_TAG = "tag:yaml.org,2002:"
# YAML 1.2. PyYAML follows 1.1, where 1e-6 is text, `no` is false, 010 is 8 and 1:30 is 90.
_SCALARS = {
    "null": r"~|null|Null|NULL|",
    "bool": r"true|True|TRUE|false|False|FALSE",
    "int": r"[-+]?\d[\d_]*",
    "float": r"[-+]?((\d[\d_]*\.?\d*|\.\d+)([eE][-+]?\d+)?|\.(inf|Inf|INF))",
    "merge": r"<<",
}
_TYPES = {
    "array": "a list",
    "boolean": "true or false",
    "integer": "a whole number",
    "null": "empty",
    "number": "a number",
    "object": "a mapping of keys to values",
    "string": "text",
}


class _Loader(yaml.SafeLoader):
    yaml_implicit_resolvers: dict[Any, Any] = {}  # noqa: RUF012

    def compose_mapping_node(self, anchor: Any) -> Any:
        node, seen = super().compose_mapping_node(anchor), set[str]()
        for key, _ in node.value:
            if isinstance(key, yaml.ScalarNode) and key.value in seen - {"<<"}:
                problem = f"the key {key.value!r} is given twice"
                raise yaml.MarkedYAMLError(problem=problem, problem_mark=key.start_mark)
            seen.add(str(key.value))
        return node


for _kind, _pattern in _SCALARS.items():
    _Loader.add_implicit_resolver(_TAG + _kind, re.compile(f"({_pattern})$", re.ASCII), None)
_Loader.add_constructor(_TAG + "int", lambda _, node: int(node.value.replace("_", "")))


def _decode(path: Path) -> str:
    if path.stat().st_size > MAX_BYTES:
        raise StudyError(f"{path} is larger than the limit of {MAX_BYTES:,} bytes.")
    raw = path.read_bytes()
    wide = raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    try:
        return raw.decode("utf-16" if wide else "utf-8-sig")
    except UnicodeDecodeError as error:
        line = raw.count(b"\n", 0, error.start) + 1
        raise StudyError(f"{path}, line {line}: this is not UTF-8. Save it as UTF-8.") from None


def _unshared(document: Any, path: Path) -> Any:
    """A copy in which each alias is a value of its own."""
    entries = 0

    def visit(value: Any) -> Any:
        nonlocal entries
        if (entries := entries + 1) > MAX_ENTRIES:
            raise StudyError(f"{path} has more than the limit of {MAX_ENTRIES:,} entries.")
        if isinstance(value, dict):
            return {key: visit(item) for key, item in value.items()}
        if not isinstance(value, list | str | int | float | None):
            raise StudyError(f"{path}: {value!r} is not text, a number, a list or a mapping.")
        return [visit(item) for item in value] if isinstance(value, list) else value

    return visit(document)


def read_yaml(path: Path) -> Any:
    try:
        return _unshared(yaml.load(_decode(path), _Loader), path)
    except StudyError:
        raise
    except yaml.MarkedYAMLError as error:
        line = f", line {error.problem_mark.line + 1}" if error.problem_mark else ""
        hint = " Indent with spaces." if "'\\t'" in str(error.problem) else ""
        if "\xa0" in _decode(path):
            hint += " The file has no-break spaces, which YAML does not take for spaces."
        raise StudyError(f"{path}{line}: {error.problem}.{hint}") from None
    except RecursionError:
        raise StudyError(f"{path} is nested too deeply, or an alias contains itself.") from None
    except (yaml.YAMLError, OSError, ValueError) as error:
        raise StudyError(f"{path} cannot be read: {error}") from None


def suggestion(word: object, known: Sequence[Any]) -> str:
    """A sentence that offers the nearest of the known words, or else all of them."""
    words = list(map(str, known))
    other_case = [one for one in words if one.lower() == str(word).lower()]
    close = other_case or difflib.get_close_matches(str(word), words, 1)
    return f"Did you mean {close[0]!r}?" if close else f"Use one of: {', '.join(words) or 'none'}."


@contextmanager
def blame(place: str, *errors: type[BaseException]) -> Iterator[None]:
    """Report these errors as mistakes at `place`, which names a file and a key."""
    try:
        yield
    except StudyError:
        raise
    except errors as error:
        kind = "" if isinstance(error, ValueError | TypeError) else f"{type(error).__name__}: "
        raise StudyError(f"{place}: {kind}{error}") from None


@cache
def _schema(name: str) -> dict[str, Any]:
    return dict(read_yaml(SHIPPED / "workflow" / "schemas" / f"{name}.schema.yaml"))


def _explain(error: Any) -> str:
    rule, value = error.validator_value, error.instance
    shown = "empty" if value is None else textwrap.shorten(repr(value), 60)
    match error.validator:
        case "additionalProperties":
            known = list(error.schema["properties"])
            key = next(key for key in value if key not in known)
            return f"there is no key {key!r}. {suggestion(key, known)}"
        case "required":
            return f"the key {next(key for key in rule if key not in value)!r} is missing."
        case "type":
            kinds = [rule] if isinstance(rule, str) else rule
            return f"this must be {' or '.join(_TYPES[kind] for kind in kinds)}, not {shown}."
        case "enum":
            return f"{shown} is not allowed. {suggestion(value, rule)}"
        case "const":
            return f"this release of robmix reads format {rule}, not {shown}."
        case "maximum":
            return f"{value:,} is above the limit of {rule:,}."
    return f"{str(error.message)[-200:]}."


def check(document: Any, schema: str, source: object) -> None:
    """Refuse a document that breaks the schema, naming its source and the key."""
    errors = jsonschema.Draft202012Validator(_schema(schema)).iter_errors(document)

    def rank(error: Any) -> tuple[bool, bool]:
        """A later format explains all else, and a misspelt key explains a missing one."""
        return list(error.path) != ["format"], error.validator != "additionalProperties"

    if error := min(errors, key=rank, default=None):
        steps = (f"[{step}]" if isinstance(step, int) else f".{step}" for step in error.path)
        key = "".join(steps).lstrip(".")
        raise StudyError(f"{source}{', ' if key else ''}{key}: {_explain(error)}")


def with_defaults(mapping: dict[str, Any], schema: str, definition: str = "") -> dict[str, Any]:
    """The mapping, with the schema's default for each key that it leaves out."""
    part = _schema(schema)["$defs"][definition] if definition else _schema(schema)
    defaults = {
        key: copy.deepcopy(rules["default"])
        for key, rules in part["properties"].items()
        if "default" in rules and key not in mapping
    }
    return {**mapping, **defaults}

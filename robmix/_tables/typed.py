"""Columns from sources that have types: DataFrames, and Parquet, Stata, SPSS, SAS and R files."""

import io
import warnings
from collections.abc import Callable
from importlib import import_module
from typing import Any

import numpy as np

from robmix._tables.cells import listed, number_text, quoted, texts, tidy
from robmix._tables.column import Column, Declared
from robmix._tables.context import Context
from robmix._tables.kinds import reading
from robmix._tables.limits import MAX_BYTES, check_limit, check_shape

_STATISTICAL = {"Stata": "dta", "SPSS": "sav", "SAS": "sas7bdat", "SAS transport": "xport"}
_EXACT = 2**53  # larger whole numbers are identifiers, which a double would round


def from_arrow(name: str, array: Any, context: Context) -> Column:
    import pyarrow as pa

    kind, types = array.type, pa.types
    if types.is_dictionary(kind):
        whole = array.combine_chunks() if isinstance(array, pa.ChunkedArray) else array
        levels = from_arrow(name, whole.dictionary, context).text()
        codes = np.asarray(whole.indices.cast(pa.int64()).fill_null(len(levels)))
        declared = Declared(list(map(tidy, levels)) if kind.ordered else None, kind.ordered)
        return Column(name, np.append(levels, texts([""]))[codes], context, declared)
    if types.is_timestamp(kind) or types.is_date(kind):
        return Column(name, _numpy(array).astype("datetime64[us]"), context)
    if types.is_duration(kind):
        column = Column(name, _numpy(array) / np.timedelta64(1, "D"), context)
        column.note("durations are counted in days.")
        return column
    if types.is_float32(kind) or types.is_decimal(kind):  # 0.1, and not 0.10000000149
        array = array.cast(pa.string()).cast(pa.float64())
    if types.is_floating(array.type) or types.is_integer(kind):
        values = _numpy(array).astype(np.float64)
        if not types.is_integer(kind) or not (abs(values) >= _EXACT).any():
            return Column(name, values, context)
    try:
        cells = array.cast(pa.large_string()).fill_null("").to_pylist()
    except (pa.ArrowInvalid, pa.ArrowNotImplementedError):  # lists, or raw bytes
        cells = ["" if value is None else str(value) for value in array.to_pylist()]
    return Column(name, texts(cells), context)


def _numpy(array: Any) -> Any:
    return array.to_numpy(zero_copy_only=False)


def from_pandas(name: str, series: Any, context: Context) -> Column:
    import pandas as pd
    import pyarrow as pa

    if isinstance(series.dtype, pd.CategoricalDtype):
        levels = series.cat.categories
        if levels.dtype.kind not in "fM":
            levels = levels.map(str)
        spelt = from_pandas(name, pd.Series(levels), context).text()
        declared = Declared(list(map(tidy, spelt)), bool(series.cat.ordered))
        return Column(name, np.append(spelt, texts([""]))[series.cat.codes], context, declared)
    if isinstance(series.dtype, pd.PeriodDtype):
        series = series.dt.to_timestamp()
    try:
        return from_arrow(name, pa.array(series, from_pandas=True), context)
    except (pa.ArrowException, OverflowError, TypeError):  # values of several types
        return Column(name, texts(series.map(str).where(series.notna(), "").tolist()), context)


def frame_columns(data: Any) -> tuple[list[str], Any, Callable[[int, Context], Column]]:
    """The names and the index of a table in memory, and a way to take its columns by position."""
    import pandas as pd
    import pyarrow as pa

    if isinstance(data, dict) and all(np.ndim(value) == 0 for value in data.values()):
        data = pd.DataFrame([data])
    if isinstance(data, dict) or getattr(getattr(data, "dtype", None), "names", None):
        data = pd.DataFrame(data)
    if isinstance(data, pd.DataFrame):
        names = [tidy(str(name)) for name in data.columns]
        return names, data.index, lambda at, to: from_pandas(names[at], data.iloc[:, at], to)
    table = data.to_arrow() if hasattr(data, "to_arrow") else pa.table(data)
    names, index = list(map(tidy, table.column_names)), pd.RangeIndex(table.num_rows)
    return names, index, lambda at, to: from_arrow(names[at], table.column(at), to)


def is_frame(data: Any) -> bool:
    """Whether `frame_columns` takes it."""
    if isinstance(data, np.ndarray):
        return data.dtype.names is not None
    named = hasattr(type(data), "columns") or hasattr(type(data), "column_names")
    return isinstance(data, dict) or (named and hasattr(data, "shape"))


def file_columns(raw: bytes, kind: str, context: Context) -> list[Column]:
    if kind in _STATISTICAL:
        return _statistical(raw, kind, context)
    return _r_data(raw, context) if kind == "R data" else _arrow_file(raw, kind, context)


def _arrow_file(raw: bytes, kind: str, context: Context) -> list[Column]:
    import pyarrow as pa
    import pyarrow.parquet

    source, parts, size = context.source, [], 0
    with reading(source, kind):
        if kind == "Parquet":
            file = pyarrow.parquet.ParquetFile(pa.BufferReader(raw))
            schema, rows, batches = file.schema_arrow, file.metadata.num_rows, file.iter_batches()
        else:
            file = pa.ipc.open_file(pa.BufferReader(raw))
            schema, rows, batches = (
                file.schema,
                0,
                map(file.get_batch, range(file.num_record_batches)),
            )
    check_shape(source, rows, len(schema))
    with reading(source, kind):
        while size <= MAX_BYTES and (batch := next(batches, None)) is not None:
            parts.append(batch)
            size += batch.nbytes
    check_limit(source, size, MAX_BYTES, "bytes or more once unpacked")
    with reading(source, kind):
        named = zip(schema.names, pa.Table.from_batches(parts, schema).columns, strict=True)
        return [from_arrow(tidy(name), array, context) for name, array in named]


def _extra(package: str, source: str, kind: str) -> Any:
    try:
        return import_module(package)
    except ImportError:
        raise ValueError(
            f"{source} is a file of {kind}, which needs the package {package}. Install it with: "
            'pip install "robmix[formats]"'
        ) from None


def _statistical(raw: bytes, kind: str, context: Context) -> list[Column]:
    source, encoding = context.source, context.reading.encoding
    read = getattr(_extra("pyreadstat", source, kind), f"read_{_STATISTICAL[kind]}")
    with reading(source, f"a file of {kind}"):
        _, about = read(io.BytesIO(raw), metadataonly=True, encoding=encoding)
    check_shape(source, about.number_rows or 0, about.number_columns)
    with reading(source, f"a file of {kind}"):
        frame, about = read(io.BytesIO(raw), encoding=encoding)
    columns = []
    for name in frame:
        column = from_pandas(tidy(name), frame[name], context)
        if labels := about.variable_value_labels.get(name):
            column = _labelled(column, labels)
        column.title = about.column_names_to_labels.get(name) or ""
        columns.append(column)
    return columns


def _labelled(column: Column, labels: dict[Any, str]) -> Column:
    """Categories if every value has a label. Otherwise a label marks a value such as 99."""
    if not column.is_text:
        labels = {code: label for code, label in labels.items() if not isinstance(code, str)}
    names = {
        tidy(code) if column.is_text else number_text(code): tidy(labels[code])
        for code in sorted(labels)
    }
    cells, index = column.distinct
    if all(cell in names for cell in cells if cell):
        values = texts([names.get(cell, "") for cell in cells])[index]
        codes = None if column.is_text else column.values
        return Column(column.name, values, column.context, Declared([*names.values()], codes=codes))
    if used := [f"{cell} is {names[cell]}" for cell in cells if cell in names]:
        column.note(
            f"only some values have labels ({listed(used, 5)}), so the values were kept. Name any "
            "that stands for no answer with missing=."
        )
    return column


def _r_data(raw: bytes, context: Context) -> list[Column]:
    import pandas as pd

    source, wanted = context.source, context.reading.sheet
    rdata = _extra("rdata", source, "R")
    classes = {
        **rdata.conversion.DEFAULT_CLASS_MAP,
        "Date": lambda days, _: pd.to_datetime(pd.Series(days, dtype=float), unit="D").array,
        "POSIXct": lambda time, _: pd.to_datetime(pd.Series(time, dtype=float), unit="s").array,
    }
    with reading(source, "a file of R"), warnings.catch_warnings():
        warnings.simplefilter("ignore")  # of classes such as tbl_df, which change nothing
        parsed = rdata.parser.parse_data(raw, extension=".rda" if raw[:2] == b"RD" else ".rds")
        encoding = context.reading.encoding or "utf-8"
        found = rdata.conversion.convert(parsed, classes, default_encoding=encoding)
    objects = found if isinstance(found, dict) else {wanted: found}
    frames = {name: one for name, one in objects.items() if isinstance(one, pd.DataFrame)}
    if not frames:
        raise ValueError(f"{source} is a file of R that holds no data frame.")
    if wanted not in frames and (wanted is not None or len(frames) > 1):
        raise ValueError(
            f"{source} holds the data frames {listed(map(str, frames))}. Choose one, as in "
            f"sheet={quoted(next(iter(frames)))}."
        )
    names, _, take = frame_columns(frames.get(wanted, next(iter(frames.values()))))
    return [take(at, context) for at in range(len(names))]

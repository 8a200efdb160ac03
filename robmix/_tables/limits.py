"""How large an input may be. Beyond these sizes it is refused before the work starts."""

MAX_BYTES = 4_000_000_000  # of a file, both as it is and unpacked
MAX_ROWS = 20_000_000
MAX_COLUMNS = 10_000
MAX_CELLS = 250_000_000  # of a table, and of the matrix that a formula makes from it
MAX_LEVELS = 200
MAX_TERMS = 500  # columns that a formula makes
MAX_FORMULA = 20_000  # characters
MAX_NESTING = 30
MAX_MODEL_BYTES = 1_000_000_000


def check_limit(subject: object, count: int, limit: int, things: str) -> None:
    if count > limit:
        raise ValueError(f"{subject} has {count:,} {things}; the limit is {limit:,}.")


def check_shape(subject: object, rows: int, columns: int) -> None:
    check_limit(subject, rows, MAX_ROWS, "rows")
    check_limit(subject, columns, MAX_COLUMNS, "columns")
    check_limit(subject, rows * columns, MAX_CELLS, "cells")

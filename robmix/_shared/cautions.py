"""Warnings about the rows that a fit gave to no component."""

from collections.abc import Iterator, Sequence

from robmix._shared.groups import SetAside

_MANY = 0.1  # of the rows
_NOTABLE = 0.05  # of the rows, in one group


def outlier_cautions(
    flagged: float,
    groups: Sequence[SetAside],
    n_rows: float,
    count: int,
    labels: Sequence[str],
    remedy: str = "",
    expected: float = 0.0,
) -> Iterator[str]:
    """`flagged` counts rows, and `expected` sums their chances of being outliers.

    `labels` name the columns, and `remedy` a cause that is known.
    """
    more = f"n_components={count + 1}"
    for group in groups:
        share = f"{group.rows:,.0f} rows ({group.rows / n_rows:.0%})"
        if group.kind == "pile":
            yield (
                f"In {share}, {labels[group.column]} is {group.centre[group.column]:.6g}, far from "
                "its other values. They were set aside. If that value stands for missing, drop "
                "those rows."
            )
        elif group.rows > _NOTABLE * n_rows:
            what = "follow a further line" if group.kind == "line" else "form a group"
            yield (
                f"{share} {what}, and were set aside as outliers. If they are a component of "
                f"their own, set {more}."
            )
        else:
            continue
        flagged, expected = flagged - group.rows, expected - group.rows
    remedy = remedy or (
        "A component may be missing, or a column may need a transformation: look at plot(), "
        f"and try {more}."
    )
    if flagged > _MANY * n_rows:
        yield f"{flagged / n_rows:.0%} of the rows fit no component, and are flagged. {remedy}"
    elif expected > 1.5 * _MANY * n_rows:
        yield (
            f"About {expected / n_rows:.0%} of the rows belong to no component, though only "
            f"{max(flagged, 0) / n_rows:.0%} lie far enough out to be flagged. {remedy}"
        )

"""The cautions of `auto` that concern the data, and not the soundness of the lines."""

SPARE_LINE = (
    "Some rows follow a further line, and were set aside as outliers. If they are a component of "
    "their own, raise n_components."
)
LEFT_OUT = (
    "Over a tenth of the rows were left out because they disagree with the lines through the "
    "others, though they are too near to be flagged. The relation may be curved, or need another "
    'component: look at plot(), and compare method="t".'
)
HEAPED = (
    "Over a fifth of the responses have one and the same value. A line through those rows makes "
    "the scales too small, and other rows look like outliers. Fit the other rows by themselves."
)
REMARKS = frozenset({SPARE_LINE, LEFT_OUT, HEAPED})

"""Numbers written with a unit or a currency, or as negatives in brackets."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from robmix._tables.cells import is_number

_CURRENCY = (
    r"[A-Z]{0,3}[$€£¥₹₩₽₺₪₫฿₴₦¢]|[Kk]r\.?|Rs\.?|Rp|Fr\.|zł|Kč"
    r"|USD|EUR|GBP|CHF|JPY|CNY|RMB|CAD|AUD|NZD|SEK|NOK|DKK|PLN|CZK|HUF|INR|BRL|MXN|ZAR"
)
_AMOUNT = re.compile(
    rf"(?P<sign>[-+\u2212]?) ?(?P<before>{_CURRENCY})? ?"
    r"(?P<digits>[-+\u2212]?[.,]?\d(?:[\d.,' \u2019]*\d)?(?:[eE][-+]?\d+)?)(?P<minus>-?)"
    r"(?P<gap> ?)(?P<after>(?:[^\W\d_]|[%‰°℃℉$€£¥₹₩₽₺₪₫฿₴₦¢])[^\d,;]{0,14}[23]?)?"
)
_BRACKETED = re.compile(r"([^\d()]*)\(([^()]*\d[^()]*)\)([^\d()]*)")
# 1st and 2b are labels. These letters, and longer words, are units even without a space.
_LABEL_ENDING = re.compile(r"st|nd|rd|th|(?![gmlLshtk])[^\W\d_]\d?")
_COMMON_UNIT = re.compile(
    rf"{_CURRENCY}|[%‰]|° ?[CF]?|[kcmµμn]?[gmlLs][²³23]?|t|lbs?|oz|ft|in|mi|h|min|[kM]?Wh?"
    r"|second|minute|hour|day|week|month|year"
)
_MOST_UNITS = 3  # more endings than this are words, as in addresses


class Amount(NamedTuple):
    digits: str  # with its sign
    unit: str


def amount(cell: str) -> Amount | None:
    """A tidy cell as a number and a unit, which may be empty. None if it is no amount."""
    if is_number(cell):
        return Amount(cell, "")
    if bracketed := _BRACKETED.fullmatch(cell):
        cell = "".join(bracketed.groups()).strip()
    if not (found := _AMOUNT.fullmatch(cell)):
        return None
    after = found["after"] or ""
    if (not found["gap"] and _LABEL_ENDING.fullmatch(after)) or (found["minus"] and after):
        return None
    digits = ("-" if bracketed else "") + found["minus"] + found["sign"] + found["digits"]
    after = after.removesuffix("s") if len(after) > 3 and after.isalpha() else after  # 2 days
    unit = " ".join(filter(None, (found["before"], after)))
    return Amount(digits, unit) if is_number(digits) else None


def mostly_amounts(cells: Sequence[str]) -> bool:
    """Whether distinct cells are measurements, unlike the labels 1 Low, 2 Medium and 3 High."""
    found = [one for one in map(amount, cells) if one]
    units = {one.unit for one in found}
    if 2 * len(found) <= len(cells):
        return False
    common = all(map(_COMMON_UNIT.fullmatch, units))
    return common or len(units) == 1 or len(units) <= min(_MOST_UNITS, len(found) - 1)

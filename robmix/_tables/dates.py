"""Dates in their usual spellings. Only the order of day and month is ever in doubt."""

import re
from datetime import datetime, timedelta

ORDERS = ("dmy", "mdy", "ymd")
_MONTHS = (
    "january januar janvier enero jan", "february februar février febrero feb",
    "march märz mars marzo mar mär mrz", "april avril abril apr", "may mai mayo",
    "june juni juin junio jun", "july juli juillet julio jul", "august août agosto aug",
    "september septembre septiembre sep sept", "october oktober octobre octubre oct okt",
    "november novembre noviembre nov", "december dezember décembre diciembre dec dez",
)  # fmt: skip
_MONTH = {name: at for at, names in enumerate(_MONTHS, 1) for name in names.split()}
_CENTURY = 69  # as in POSIX, 68 is 2068 and 69 is 1969

_NAME = rf"(?P<m>{'|'.join(_MONTH)})\.?"
_DAY = r"(?P<d>\d\d?)(?:st|nd|rd|th|er|\.)?"
_TIME = (
    r"(?:(?:,? (?:at )?|[T:])(?P<hour>\d\d?):(?P<minute>\d\d)(?::(?P<second>\d\d(?:\.\d+)?))?"
    r" ?(?P<half>[ap]m)? ?(?:z|utc|gmt)?(?:(?P<east>[-+]\d\d):?(?P<part>\d\d)?)?)?"
)
_SPELLINGS = [
    re.compile(rf"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? )?{date}{_TIME}", re.IGNORECASE)
    for date in (
        r"(?P<y>\d{4})(?P<by>[-/.])(?P<m>\d\d?)(?P=by)(?P<d>\d\d?)",
        r"(?P<a>\d\d?)(?P<by>[-/]|\. ?)(?P<b>\d\d?)(?P=by)(?P<c>\d{4}|\d\d)",
        rf"{_DAY}(?:[-/ ]| of | de )?{_NAME}(?:[-/ ]|, | de )?(?P<y>\d{{4}}|\d\d)",
        rf"{_NAME}[-/ ]{_DAY}(?:[-/ ]|, ?)(?P<y>\d{{4}}|\d\d)",
        rf"(?P<y>\d{{4}})[-/ ]{_NAME}(?:[-/ ]{_DAY})?",
        rf"{_NAME}[-/ ](?P<y>\d{{4}})",
        r"(?P<y>(?:19|20)\d\d)[-/](?P<m>0[1-9]|1[0-2])",
        r"(?P<m>0?[1-9]|1[0-2])/(?P<y>(?:19|20)\d\d)",
        r"(?P<y>(?:19|20)\d\d)(?P<m>0[1-9]|1[0-2])(?P<d>[0-3]\d)",
        r"(?P<y>\d{4})[年년] ?(?P<m>\d\d?)[月월] ?(?P<d>\d\d?)[日일]",
    )
]

Parts = dict[str, str | None]


def date_parts(cell: str) -> Parts | None:
    """The pieces of a tidy cell that is spelt like a date."""
    found = next(filter(None, (spelling.fullmatch(cell) for spelling in _SPELLINGS)), None)
    return found.groupdict() if found else None


def needs_order(parts: Parts | None) -> bool:
    return parts is not None and "a" in parts


def to_date(parts: Parts | None, order: str) -> datetime | None:
    """The moment, in UTC if it has a zone. None if there is no such day in this order."""
    if parts is None:
        return None
    given = {key: value for key, value in parts.items() if value}
    if needs_order(parts):
        given |= dict(zip(order, (given[key] for key in "abc"), strict=True))
    year, hour = int(given["y"]), int(given.get("hour", 0))
    if len(given["y"]) <= 2:
        year += 2000 if year < _CENTURY else 1900
    if "half" in given:
        hour = hour % 12 + 12 * (given["half"].lower() == "pm")
    east = given.get("east", "+0")
    zone = timedelta(hours=int(east), minutes=int(east[0] + given.get("part", "0")))
    try:
        month = _MONTH.get(given["m"].lower()) or int(given["m"])
        moment = datetime(year, month, int(given.get("d", 1)), hour, int(given.get("minute", 0)))
        return moment + timedelta(seconds=float(given.get("second", 0))) - zone
    except (ValueError, OverflowError):
        return None

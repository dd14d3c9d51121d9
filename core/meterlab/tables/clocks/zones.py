"""Time zones: by name, by abbreviation, or as an offset from UTC."""

import difflib
import re
from datetime import timedelta, timezone, tzinfo
from functools import cache

from meterlab.errors import InputError

_OFFSET = re.compile(r"(?i)(?:UTC|GMT|Z)?(?: ?([+-])([01]?[0-9])(?::?([0-5][0-9]))?)?")
_REGION = r"\b(?:Africa|America|Antarctica|Asia|Atlantic|Australia|Europe|Indian|Pacific|US|Etc)(?:/[\w+-]+){1,2}"
# Hours ahead of UTC. Where regions share an abbreviation, this is the one that pairs it with a summer time, since only
# a change of abbreviation affects an interval. IST is left out: it pairs with GMT in Ireland and with IDT in Israel.
ABBREVIATIONS = {
    name: float(hours)
    for names, hours in {
        "Z UT UTC GMT WET WEZ": 0,
        "BST WEST WESZ CET MET MEZ": 1,
        "CEST MEST MESZ EET OEZ SAST": 2,
        "EEST OESZ MSK": 3,
        "AWST HKT SGT": 8,
        "JST KST": 9,
        "ACST": 9.5,
        "AEST": 10,
        "ACDT": 10.5,
        "AEDT": 11,
        "NZST": 12,
        "NZDT": 13,
        "NDT": -2.5,
        "ADT": -3,
        "NST": -3.5,
        "AST EDT": -4,
        "EST CDT": -5,
        "CST MDT": -6,
        "MST PDT": -7,
        "PST AKDT": -8,
        "AKST HDT": -9,
        "HST": -10,
    }.items()
    for name in names.split()
}


@cache
def _known() -> dict[str, str]:
    import zoneinfo

    return {name.lower(): name for name in zoneinfo.available_timezones()}


def find_zone(name: str) -> tzinfo:
    """The zone that "Europe/Berlin", "UTC" or "UTC+01:00" names."""
    import zoneinfo

    if name and (offset := _OFFSET.fullmatch(name)):
        minutes = 60 * int(offset[2] or 0) + int(offset[3] or 0)
        return timezone(timedelta(minutes=-minutes if offset[1] == "-" else minutes))
    key = name.strip().lower().replace(" ", "_")
    if key in _known():
        return zoneinfo.ZoneInfo(_known()[key])
    cities = {each.rpartition("/")[2]: full for each, full in sorted(_known().items()) if re.match(_REGION, full)}
    close = difflib.get_close_matches(key.rpartition("/")[2][:100], cities, 1, 0.8)
    mend = (
        f'Did you mean "{cities[close[0]]}"?'
        if close
        else "Name a region and a city, as in Europe/Berlin, or a fixed offset, as in UTC+1."
    )
    raise InputError(f'--time-zone "{name}" is not a known time zone. {mend}')


def zone_in(header: str) -> str | None:
    """The zone that a header states, as "Time (UTC)" and "Date Time, GMT-04:00" do."""
    if (region := re.search(_REGION, header)) and region[0].lower() in _known():
        return region[0]
    offset = re.search(r"(?i)(?<![a-z])(?:UTC|GMT)(?: ?[+-][01]?[0-9](?::?[0-5][0-9])?)?(?![a-z0-9])", header)
    return offset[0].upper() if offset else None

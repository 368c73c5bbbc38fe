"""When a test repeats: plain words in, instants out."""

import re
from collections.abc import Iterator
from datetime import UTC, datetime, timedelta
from functools import cache
from typing import Any
from zoneinfo import ZoneInfo, available_timezones

from dateutil import rrule

from control import ControlError

MAX_LENGTH = 200
EXAMPLES = (
    "'daily at 09:30', 'every Monday and Thursday at 10:00', "
    "'first Wednesday of the month at 12:00', 'day 15 of the month at 12:00', "
    "'last Friday of March and September at 11:00' or '1 March at 12:00'"
)
# Not from `calendar`, whose names follow the locale.
DAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
MONTHS = (
    *("january", "february", "march", "april", "may", "june"),
    *("july", "august", "september", "october", "november", "december"),
)
SHORTEST_MONTHS = (31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31)
ORDINALS = {"first": 1, "second": 2, "third": 3, "fourth": 4, "last": -1}
FILLERS = {"every", "each", "on", "the", "of", "in", "and", "at"}
PERIODS = {"weekly": "week", "monthly": "month", "yearly": "year", "annually": "year"}
MEANINGS = {
    **{name: f"D{n}" for n, day in enumerate(DAYS) for name in (day, day[:3], f"{day}s")},
    **{name: f"M{n}" for n, month in enumerate(MONTHS, 1) for name in (month, month[:3])},
    **{word: f"N{n}" for word, n in ORDINALS.items()},
    "weekday": "D0 D1 D2 D3 D4",
    "weekdays": "D0 D1 D2 D3 D4",
    "daily": "day",
    **{word: word for word in ("day", "week", "month", "year")},
    **PERIODS,
}
# Over the words' meanings, with the period left out. Each ends in a space.
WEEKLY = re.compile(r"(D\d )+")
NTH_WEEKDAY = re.compile(r"((N-1|N[1-4]) )+D\d (M\d+ )*")
DAY_OF_MONTH = re.compile(r"(day )?N-?\d+ (day )?(M\d+ )*|M\d+ N\d+ ")


def find_zone(name: str) -> ZoneInfo:
    if known := _zone_names().get(name.strip().casefold()):
        return ZoneInfo(known)
    raise ControlError(f"Unknown time zone {name[:100]!r}. Give a name such as Europe/Kyiv.")


def instants(when: str, zone: str, after: datetime) -> Iterator[datetime]:
    """Those later than `after`, in UTC.

    As in RFC 5545, a time that the clocks repeat means the first, and one that they skip keeps
    the offset from before the gap, so 03:30 becomes 04:30.
    """
    rule, place = parse(when), ZoneInfo(zone)
    start = after.astimezone(place).replace(tzinfo=None) - timedelta(days=2)
    for local in rrule.rrule(dtstart=start, **rule):
        moment = local.replace(tzinfo=place).astimezone(UTC)
        if moment > after:  # where a whole day is skipped, two times are one instant
            after = moment
            yield moment


def parse(when: str) -> dict[str, Any]:
    """The arguments of an rrule. What could be read in two ways is refused."""
    text = when[: MAX_LENGTH + 1].casefold()
    found = re.fullmatch(r"(.*?)\s([01]?\d|2[0-3]):([0-5]\d)\s*", text, re.ASCII)
    days = _days(re.findall(r"[^\s,]+", found[1])) if found and len(text) <= MAX_LENGTH else None
    if not (found and days):
        raise ControlError(f"The time {when[:MAX_LENGTH]!r} is not understood. Try {EXAMPLES}.")
    return days | {"byhour": int(found[2]), "byminute": int(found[3]), "bysecond": 0}


def _days(words: list[str]) -> dict[str, Any] | None:
    meanings = [_meaning(word) for word in words if word not in FILLERS]
    periods = set(PERIODS.values()).intersection(meanings)
    shape = "".join(f"{meaning} " for meaning in meanings if meaning not in periods)
    weekdays, numbers, months = ([int(n) for n in re.findall(rf"{k}(\S+)", shape)] for k in "DNM")
    if shape == "day " and not periods:
        return {"freq": rrule.DAILY}
    if WEEKLY.fullmatch(shape) and periods <= {"week"}:
        return {"freq": rrule.WEEKLY, "byweekday": weekdays}
    # "Every second Monday" might mean once a fortnight, so the month must be said.
    if not (periods <= {"year"} if months else periods == {"month"}):
        return None
    monthly = {"freq": rrule.MONTHLY, "bymonth": months or None}
    if NTH_WEEKDAY.fullmatch(shape):
        return monthly | {"byweekday": [rrule.weekday(weekdays[0], n) for n in numbers]}
    if not DAY_OF_MONTH.fullmatch(shape) or numbers[0] == 0:
        return None
    if numbers[0] > min(SHORTEST_MONTHS[month - 1] for month in months or [2]):
        raise ControlError(f"Day {numbers[0]} does not always come. Say 'last day of' instead.")
    return monthly | {"bymonthday": numbers[0]}


def _meaning(word: str) -> str:
    number = re.fullmatch(r"([0-9]{1,2})(st|nd|rd|th)?", word)
    return f"N{int(number[1])}" if number else MEANINGS.get(word, "?")


@cache
def _zone_names() -> dict[str, str]:
    return {name.casefold(): name for name in available_timezones() - {"localtime", "Factory"}}

"""Expected instants are worked out from `zdump -v` and `cal`, or are RFC 5545's own examples."""

from datetime import datetime
from itertools import islice

import pytest

from control import ControlError
from control.upkeep.recurrence import find_zone, instants


def coming(when, zone, after, count):
    moments = instants(when, zone, datetime.fromisoformat(f"{after}Z"))
    return [f"{moment:%Y-%m-%d %H:%M}" for moment in islice(moments, count)]


@pytest.mark.parametrize(
    ("when", "zone", "after", "expected"),
    [
        # Kyiv went from UTC+2 to +3 at 01:00 UTC on 26 March 2023, and back on 29 October.
        ("daily at 12:00", "Europe/Kyiv", "2023-03-25 00:00", "03-25 10:00, 03-26 09:00"),
        ("daily at 12:00", "Europe/Kyiv", "2023-10-28 00:00", "10-28 09:00, 10-29 10:00"),
        ("daily at 3:30", "Europe/Kyiv", "2023-03-25 02:00", "03-26 01:30, 03-27 00:30"),
        ("daily at 3:30", "Europe/Kyiv", "2023-10-28 02:00", "10-29 00:30, 10-30 01:30"),
        # Asked between the two 03:30s, and then inside the repeated hour.
        ("daily at 3:30", "Europe/Kyiv", "2023-10-29 00:30", "10-30 01:30"),
        ("daily at 3:30", "Europe/Kyiv", "2023-10-29 01:10", "10-30 01:30"),
        # RFC 5545, 3.3.5: 01:30 EDT, and 03:30 EDT.
        ("daily at 01:30", "America/New_York", "2007-11-04 00:00", "11-04 05:30, 11-05 06:30"),
        ("daily at 02:30", "America/New_York", "2007-03-11 00:00", "03-11 07:30, 03-12 06:30"),
        # Lord Howe's clocks move by half an hour, and Samoa had no 30 December 2011.
        ("daily at 12:00", "Australia/Lord_Howe", "2023-09-30 00:00", "09-30 01:30, 10-01 01:00"),
        (
            "daily at 12:00",
            "Pacific/Apia",
            "2011-12-29 00:00",
            "12-29 22:00, 12-30 22:00, 12-31 22:00",
        ),
        (
            "first Wednesday of the month at 12:00",
            "Europe/Prague",
            "2023-03-01 11:00",
            "04-05 10:00, 05-03 10:00, 06-07 10:00",
        ),
    ],
)
def test_local_times_across_changes_of_the_clocks(when, zone, after, expected):
    instants = [f"{after[:4]}-{each}" for each in expected.split(", ")]
    assert coming(when, zone, after, len(instants)) == instants


@pytest.mark.parametrize(
    ("words", "days"),
    [
        ("every day", "2024-01-01 2024-01-02"),
        ("Weekly on Friday", "2024-01-05 2024-01-12"),
        ("every Mon, Thu", "2024-01-01 2024-01-04 2024-01-08"),
        ("on weekdays", "2024-01-01 2024-01-02 2024-01-03 2024-01-04 2024-01-05 2024-01-08"),
        ("1st and 3rd Tuesday of each month", "2024-01-02 2024-01-16 2024-02-06"),
        ("monthly on the last Saturday", "2024-01-27 2024-02-24 2024-03-30"),
        ("day 15 of the month", "2024-01-15 2024-02-15"),
        ("last day of the month", "2024-01-31 2024-02-29"),
        # The Swiss test, and the German day of warning.
        ("yearly on the first Wednesday of February", "2024-02-07 2025-02-05"),
        ("second Thursday in September", "2024-09-12 2025-09-11"),
        ("first Monday of March, June and September", "2024-03-04 2024-06-03 2024-09-02"),
        ("every year on 1 March", "2024-03-01 2025-03-01"),
        ("October 31st", "2024-10-31 2025-10-31"),
    ],
)
def test_the_ways_to_say_when(words, days):
    expected = [f"{day} 13:30" for day in days.split()]
    assert coming(f"{words} at 13:30", "UTC", "2024-01-01 00:00", len(expected)) == expected


@pytest.mark.parametrize(
    "when",
    [
        *("", "daily", "at 12:00", "daily at 24:00", "daily at 12:60", "daily at 1:00 pm"),
        *("weekly at 12:00", "yearly at 12:00", "every second Monday at 12:00"),
        *("Monday of the month at 12:00", "fifth Monday of the month at 12:00"),
        *("day 31 of the month at 12:00", "29 February at 12:00", "0 March at 12:00"),
        *("daily except Sunday at 12:00", "daily at 9:00 and 12:00", "every 2 day at 12:00"),
        "monthly on 1 March at 12:00",
        pytest.param("Monday " * 100_000 + "at 12:00", id="long"),
    ],
)
def test_what_is_unclear_or_would_not_always_come_is_refused(when):
    with pytest.raises(ControlError):
        coming(when, "UTC", "2024-01-01 00:00", 1)


def test_a_zone_is_found_by_name_only():
    assert find_zone("europe/kyiv").key == "Europe/Kyiv"
    for name in ("Kyiv", "+02:00", "Europe", "localtime", ""):
        with pytest.raises(ControlError, match="Unknown time zone"):
            find_zone(name)

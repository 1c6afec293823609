"""Our reading of opening hours, held to the opening-hours-py library."""

import random
from datetime import date, datetime, timedelta

import pytest
from opening_hours import OpeningHours, State

from data_pipeline.roads.hours import parse_schedule

DAYS = ["Mo", "Tu", "We", "Th", "Fr", "Sa", "Su"]
MONTHS = ["Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec"]
MONDAY = datetime(2030, 6, 3)


def library_weeks(text, weeks=1):
    """Return each week's open minutes from MONDAY on, as bits."""
    bits = 0
    end = MONDAY + timedelta(weeks=weeks)
    for start, stop, state, _ in OpeningHours(text).intervals(MONDAY, end):
        if state == State.OPEN:
            first, last = ((x - MONDAY) // timedelta(minutes=1) for x in (start, stop or end))
            bits |= (1 << last) - (1 << first)
    return [bits >> (10080 * week) & ((1 << 10080) - 1) for week in range(weeks)]


def random_hours(rng, *, plain):
    """Plain hours all include noon and end by midnight, so that they have only one reading."""
    text = ""
    for index in range(rng.randint(1, 4)):
        days = rng.choice(["{}", "{}-{}", "{},{}"]).format(*rng.sample(DAYS, 2))
        hours = (rng.randint(0, 11), rng.randint(13, 24)) if plain else rng.sample(range(24), 2)
        times = "{:02}:00-{:02}:00".format(*hours)
        forms = [f"; {days} {times}", f"; {times}", f"; {days} 00:00-24:00"]
        if index:
            forms += [f"; {days} off"] + [f", {days} {times}"] * (not text.endswith("off"))
        text += rng.choice(forms)
    return text[2:]


def test_plain_hours_equal_the_library():
    rng = random.Random(0)
    for text in (random_hours(rng, plain=True) for _ in range(500)):
        (expected,) = library_weeks(text)
        assert parse_schedule(text).ordinary == (expected, expected), text


def test_any_hours_enclose_the_library():
    rng = random.Random(1)
    for text in (random_hours(rng, plain=False) for _ in range(1000)):
        (expected,) = library_weeks(text)
        perhaps, surely = parse_schedule(text).ordinary
        assert (bool(expected & ~perhaps), bool(surely & ~expected)) == (False, False), text


def test_dates_have_passed_when_the_library_never_opens_again():
    rng = random.Random(2)
    for _ in range(300):
        ends = sorted(date(2029, 6, 1) + timedelta(rng.randrange(600)) for _ in range(2))
        text = "-".join(f"{x.year} {MONTHS[x.month - 1]} {x.day:02}" for x in ends)
        perhaps, surely = parse_schedule(text, MONDAY.date()).ordinary
        assert (bool(perhaps), surely) == (any(library_weeks(text, 40)), 0), text


@pytest.mark.parametrize(
    ("text", "last_day"),
    [
        ("2029", "2029-12-31"),
        ("2028-2029", "2029-12-31"),
        ("2029 Mar-Jun", "2029-06-30"),
        ("2029 Nov 15-Feb 10", "2030-02-10"),
        ("2029 Dec 20-24", "2029-12-24"),
        ("2029 May 3, 2029 Jul 9", "2029-07-09"),
        ("2029 May 03 - 2029 Jul 09: Mo-Fr 07:00-17:00", "2029-07-09"),
        ("2029 May 03 07:00-17:00", "2029-05-03"),
        ("2029 May 03 07:00-2029 Jul 09 17:00", "2029-07-09"),
        ("2029-05-03 - 2029-07-09", "2029-07-09"),
        ("3.5.2029-9.7.2029", "2029-07-09"),
        ("3 May 2029 - 9 Jul 2029", "2029-07-09"),
    ],
)
def test_last_day(text, last_day):
    day = date.fromisoformat(last_day)
    assert parse_schedule(text, day).ordinary.perhaps
    assert not parse_schedule(text, day + timedelta(1)).ordinary.perhaps


@pytest.mark.parametrize(
    ("text", "perhaps_hours", "surely_hours"),
    [
        ("Nov-Mar", 168, 0),
        ("2019 Jan 01+", 168, 0),
        ("2019 Jan-Mar; Su", 24, 24),
        ("Mo-Fr 08:00-18:00; Dec 25 off", 50, 0),
        ("Mo-Fr 08:00-18:00; 2019 Dec 25 off", 50, 50),
        ("Mo-Fr 08:00-18:00; We 12:00-13:00 off", 49, 49),
        ("Mo-Fr 07:00-09:00; Mo-Fr 15:00-18:00", 25, 15),
        ("Fr 22:00-06:00; Sa 10:00-12:00", 10, 4),
    ],
)
def test_hours_in_a_week(text, perhaps_hours, surely_hours):
    times = parse_schedule(text, MONDAY.date()).ordinary
    assert [bits.bit_count() / 60 for bits in times] == [perhaps_hours, surely_hours]


@pytest.mark.parametrize("text", ["1900-2000", "2019 Dec 25, Su", "Su, Dec 25", "sunset-sunrise"])
def test_unclear_text_is_not_read(text):
    assert parse_schedule(text, MONDAY.date()) is None

"""The day of a chain's quotes and the times to its expiries, checked against the calendar and against each other."""

from __future__ import annotations

import calendar
import datetime
from fractions import Fraction

from hxprec._terms import times
from hxprec.market._listing import Expiry, Listing, no_date

_LAST_SATURDAY_YEAR = 2015  # until then, US monthly options were listed for the Saturday after they settled


def settle_date(listing: Listing, given: datetime.date | None) -> datetime.date | None:
    """The day of the quotes. Every expiry becomes a number of years from it."""
    stated = next((option.date for option in listing.options if option.date), listing.date)
    day = given or stated
    if given and stated and given not in (stated, _last_weekday(stated)):
        listing.doubt(f"the quotes are dated {stated}, and are taken as of {given}")
    elif day and day != _last_weekday(day):
        day = _doubt_weekend(listing, day, is_from_title=given is None and day == listing.date)
    if day is not None:
        _doubt_saturdays(listing, day)
    _doubt_rivals(listing, day)
    for option in listing.options:
        if isinstance(option.expiry, datetime.date):
            if day is None:
                raise no_date()
            option.expiry = _years(option.expiry, day)
    listing.drop("expired", [option for option in listing.options if option.years > 0])
    years = {option.years for option in listing.options}
    if years and max(years) > 5 and all(time.denominator == 1 for time in years):
        listing.doubt(
            f"expiries up to {max(years)} are read as years; if they are days, name the column 'expiry (days)'"
        )
    return day


def _years(expiry: Expiry, day: datetime.date) -> Fraction:
    return Fraction((expiry - day).days, 365) if isinstance(expiry, datetime.date) else expiry


def _last_weekday(day: datetime.date) -> datetime.date:
    return day - datetime.timedelta(max(0, day.weekday() - calendar.FRIDAY))


def _doubt_weekend(listing: Listing, day: datetime.date, is_from_title: bool) -> datetime.date:
    """A download at the weekend holds Friday's quotes. But only US symbols show that the market was closed."""
    friday = _last_weekday(day)
    if is_from_title:
        listing.doubt(
            f"the title is dated {day}, at a weekend, so the quotes are taken as of Friday, {friday}; "
            "--date (date=) sets another day"
        )
        return friday
    if any(option.root or option.series for option in listing.options):
        listing.doubt(f"{day} is at a weekend: if the quotes are Friday's, give --date {friday} (date=)")
    return day


def _doubt_saturdays(listing: Listing, day: datetime.date) -> None:
    saturdays = {
        option.expiry
        for option in listing.options
        if isinstance(option.expiry, datetime.date)
        and option.expiry.weekday() == calendar.SATURDAY
        and option.expiry > day
        and (option.is_morning or day.year < _LAST_SATURDAY_YEAR)
    }
    if saturdays:
        first = min(saturdays)
        days = (first - day).days
        listing.doubt(
            f"expiries on a Saturday, such as {first}, are counted to that day, but US options so listed settle on "
            f"the Friday, and most indices in its morning: a day or more of these {days} is then too much, and the "
            "vols are too low. To correct it, replace those dates by the days until settlement"
        )


def _doubt_rivals(listing: Listing, day: datetime.date | None) -> None:
    """Warn once for each column whose expiries are not those that were taken."""
    doubted = set()
    for (header, taken, other), place in listing.rivals.items():
        if isinstance(taken, datetime.date) and isinstance(other, datetime.date):
            agree = _last_weekday(taken) == _last_weekday(other)
        else:
            agree = day is None or times.agree(_years(taken, day), _years(other, day))
        if not agree and header not in doubted:
            doubted.add(header)
            listing.doubt(
                f"the expiry is taken as {_text(taken)} in {place}, but the column {header!r} gives {_text(other)}: "
                "check the date, and leave out the wrong column with --column NAME=ignore (columns= in Python)"
            )


def _text(expiry: Expiry) -> str:
    return str(expiry) if isinstance(expiry, datetime.date) else f"{float(expiry) * 365:.5g} days"

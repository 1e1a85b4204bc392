"""Where billing periods begin and end. Yorlet documents no arithmetic, so all of it is our choice."""

from calendar import monthrange
from datetime import UTC, datetime

from providers.simulation import Json

DAY = 86_400


def period_end(subscription: Json, start: int) -> int:
    """A period that starts off the anchor day is a short one, which ends on the next anchor day."""
    anchor = _shift_months(subscription, start, 0)
    if subscription["interval"] == "week" or anchor == start:
        return _shift_periods(subscription, start, 1)
    return anchor if anchor > start else _shift_months(subscription, start, 1)


def whole_period_seconds(subscription: Json, end: int) -> int:
    return end - _shift_periods(subscription, end, -1)


def _shift_periods(subscription: Json, time: int, periods: int) -> int:
    intervals: int = periods * subscription["interval_count"]
    if subscription["interval"] == "week":
        return time + intervals * 7 * DAY
    return _shift_months(subscription, time, intervals * (12 if subscription["interval"] == "year" else 1))


def _shift_months(subscription: Json, time: int, months: int) -> int:
    """The anchor day `months` later, or that month's last day if it is too short."""
    config = subscription["billing_anchor_config"]
    day = config["day_of_month"] if config else datetime.fromtimestamp(subscription["start"], UTC).day
    moment = datetime.fromtimestamp(time, UTC)
    year, month_index = divmod(moment.year * 12 + moment.month - 1 + months, 12)
    month = month_index + 1
    return int(moment.replace(year, month, min(day, monthrange(year, month)[1])).timestamp())

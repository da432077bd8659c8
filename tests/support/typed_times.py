"""Times as an operator types them, right in any hour of the year."""

from datetime import UTC, datetime, timedelta

from common.text import LOCAL_ZONE


def ago(**span):
    return (datetime.now(UTC) - timedelta(**span)).astimezone(LOCAL_ZONE)


def typed(at):
    """The time of day, or the whole time in the hour that occurs twice."""
    at = at.astimezone(LOCAL_ZONE)
    twice = at.replace(fold=0).utcoffset() != at.replace(fold=1).utcoffset()
    return f"{at:%Y-%m-%d %H:%M %Z}" if twice else f"{at.hour}:{at.minute:02}"

"""Whether alarms should come by MQTT, and whether they do."""

from sqlalchemy import Connection

from register.intake import mqtt
from wayside.settings import Settings


def is_wanted(settings: Settings) -> bool:
    """A drill takes no alarms: it would take them away from the real server."""
    return bool(settings.mqtt.host) and not settings.training


def is_down(db: Connection, settings: Settings) -> bool:
    """Whether alarms should come by MQTT, and cannot."""
    return is_wanted(settings) and mqtt.link(db) == "down"


def is_unproven(db: Connection, settings: Settings) -> bool:
    """Whether the broker has granted the subscription, but has sent nothing since."""
    return is_wanted(settings) and mqtt.link(db) == "unproven"

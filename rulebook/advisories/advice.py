"""What a check has to say, before it becomes a case."""

from typing import NamedTuple

from common.fields import Model
from common.text import Text, msg


class Topic(NamedTuple):
    title: Text
    task: Text


_SEE_TO_THE_BEARING = msg("Decide whether to stop the train or have the bearing looked at.")
_SEE_TO_THE_DETECTOR = msg("Check the detector, and report a fault if it has one.")

# By the name of the check's settings.
TOPICS = {
    "warming": Topic(msg("Warming bearing"), _SEE_TO_THE_BEARING),
    "outlier": Topic(msg("Bearing far hotter than its train"), _SEE_TO_THE_BEARING),
    "repeat_alarm": Topic(
        msg("Second alarm after a clear inspection or a dismissal"),
        msg("Make sure that the inspector knows of the earlier alarm."),
    ),
    "silent": Topic(msg("Silent detector"), _SEE_TO_THE_DETECTOR),
    "direction": Topic(msg("Direction contradicts the train numbers"), _SEE_TO_THE_DETECTOR),
    "levels": Topic(msg("Levels disagree with the limits"), _SEE_TO_THE_DETECTOR),
    "clock": Topic(msg("The detector's clock is off"), _SEE_TO_THE_DETECTOR),
    "stuck": Topic(msg("A sensor is stuck at one value"), _SEE_TO_THE_DETECTOR),
    "same_axle": Topic(msg("Train after train alarms on one axle"), _SEE_TO_THE_DETECTOR),
    "drift": Topic(msg("The readings are drifting"), _SEE_TO_THE_DETECTOR),
    "wheel_impact": Topic(
        msg("Severe wheel impact"), msg("Have the track that the wheel ran over looked at.")
    ),
}


class Advice(Model):
    check: str
    # Tells it apart from other advice about the same passage, so that each is given once.
    about: str
    text: Text
    train: str | None = None
    wagon: str | None = None
    # The alarms that it is about, the newest first.
    alarms: list[str] = []

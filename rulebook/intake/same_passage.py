"""Whether a message repeats an earlier passage, or is another train's under the same id.

A detector's counter starts again, so an id alone proves nothing. In doubt they are two passages:
a needless second alarm stops one train twice, but a wrong merge stops one of two trains nowhere.
"""

from collections.abc import Iterable
from datetime import timedelta

from common.names import may_be_same_train
from rulebook.findings.alarm import Alarm

# Our defaults. How far apart the two times may be if the messages name the same train.
SAME_ID_WITHIN = timedelta(hours=1)
# The same, if either names no train. Trains do not follow each other this closely.
UNNUMBERED_WITHIN = timedelta(minutes=1)


def is_same_passage(
    known: Alarm,
    message: Alarm,
    other_numbers: Iterable[str | None] = (),
    known_for: timedelta = timedelta(),
) -> bool:
    """`other_numbers` are those that resends or people have given the known passage's train.

    `known_for` is the time between the arrivals of the two messages.
    """
    if (known.detector, known.passage) != (message.detector, message.passage):
        return False
    apart = abs(known.detected_at - message.detected_at)
    numbers = [number for number in (known.train.number, *other_numbers) if number]
    if names_one_of(message, numbers):
        return apart <= SAME_ID_WITHIN
    # A detector that restarts may set its clock back together with its counter.
    late = known_for > SAME_ID_WITHIN
    if numbers and message.train.number:
        return not (apart or late)
    return not apart if late else apart <= UNNUMBERED_WITHIN


def names_one_of(message: Alarm, numbers: Iterable[str | None]) -> bool:
    own = message.train.number
    return any(own and number and may_be_same_train(number, own) for number in numbers)

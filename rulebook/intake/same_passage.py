"""Whether a transmission repeats an earlier passage, or is another train's under the same id.

A detector's counter starts again, so an id alone proves nothing. In doubt they are two passages:
a needless second alarm stops one train twice, but a wrong merge stops one of two trains nowhere.
"""

from collections.abc import Iterable
from datetime import timedelta

from common.names import may_be_same_train
from rulebook.findings.alarm import Alarm

# Our defaults. How far apart the two times may be if the transmissions name the same train.
SAME_ID_WITHIN = timedelta(hours=1)
# The same, if either names no train. Trains do not follow each other this closely.
UNNUMBERED_WITHIN = timedelta(minutes=1)


def is_same_passage(
    known: Alarm,
    sent: Alarm,
    other_numbers: Iterable[str | None] = (),
    known_for: timedelta = timedelta(),
) -> bool:
    """`other_numbers` are those that resends or people have given the known passage's train.

    `known_for` is the time between the arrivals of the two transmissions.
    """
    if (known.detector, known.passage) != (sent.detector, sent.passage):
        return False
    apart = abs(known.detected_at - sent.detected_at)
    numbers = [number for number in (known.train.number, *other_numbers) if number]
    if names_one_of(sent, numbers):
        return apart <= SAME_ID_WITHIN
    # A detector that restarts may set its clock back together with its counter.
    late = known_for > SAME_ID_WITHIN
    if numbers and sent.train.number:
        return not (apart or late)
    return not apart if late else apart <= UNNUMBERED_WITHIN


def names_one_of(sent: Alarm, numbers: Iterable[str | None]) -> bool:
    return any(may_be_same_train(number, sent.train.number) for number in numbers)

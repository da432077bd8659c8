"""The model train against the pure core and the audit's checker.

`python -m tests.model_train 1 --first SEED` tells a failing seed's story.
"""

from random import Random

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.model_train.core_driver import through_the_core
from tests.support.alarm_messages import seeded

JOURNEYS, BATCH = 100_000, 2_000

# A change to the model must not make one of these so rare that a batch goes without it.
EVENTS = {
    *("two alarms", "late alarm", "alarm after the release", "no number", "yesterday's number"),
    *("missed stop", "unreported passing", "beyond the ladder", "drawn in", "overrun"),
    *("move forwards", "move backwards", "run to the point", "point designated", "move cut short"),
    *("renumbered", "reversed", "wagon detached", "restriction", "new finding"),
    *("finding after departure", "escape", "unreported escape", "unpermitted move"),
    *("hasty release", "hasty move", "inspection in vain", "deadlines pass"),
    *("late", "twice", "out of order", "stop retracted", "released", "departure as release"),
    *("wrong train_stopped", "wrong stop_missed", "wrong departed", "wrong inspected"),
}


@settings(seeded, max_examples=40)
@given(st.randoms(use_true_random=False))
def test_any_journey_is_held_until_it_is_rightly_released(random):
    through_the_core(random)


@pytest.mark.parametrize("seed", range(20))
def test_a_journey_whose_state_is_stored_after_each_report(seed):
    through_the_core(Random(seed), through_json=True)


# Seeds that once failed. A change to the model gives them other stories.
ONCE_FAILED = {
    677: "an overrun of a limited move",
    1266: "a miss that is dated before the finding that changed the ladder",
    1378: "reversed while believed to be running",
    2863: "an unpermitted move from another station's block signals",
    1891: "an overrun of a move back from the open line",
    2391: "a miss that is entered while the train stands off the network",
    3564: "a miss that is entered before the move that it ended",
    3875: "on the open line after a missed entry signal",
    4042: "the crew's last word is entered after the permission",
    4187: "a departure that is entered after a stop off the network",
    18069: "a miss that names no signal, and an earlier one that does",
    18310: "on the open line, on either side of the station",
    20140: "back at the start of a move backwards",
    20160: "for the audit, a miss while the train stands off the network",
    23448: "a stop at the station before the detector",
    33335: "an escape from one alarm only, once the paper is typed in",
    33666: "a miss at a place that was named in the other alarm",
    36121: "two reversals at a stop off the network",
    60410: "the crew's last word is entered after the permission, with a second alarm",
    62621: "for the audit, a miss while it stands off the network, and then another ladder",
    62777: "for the audit, a stop at the place that it had overrun",
    66344: "a second departure from the start of a move back",
    71370: "a wagon is detached in a red alarm that was released",
    86038: "the same in an overload alarm, at its technological point",
    91909: "an inconclusive wagon is detached in the other alarm",
    801382: "a miss at a place that was named in an alarm that is released",
}


@pytest.mark.parametrize("seed", ONCE_FAILED)
def test_a_journey_that_once_failed(seed):
    through_the_core(Random(seed))


@pytest.mark.long
@pytest.mark.parametrize("first", range(0, JOURNEYS, BATCH))
def test_100_000_journeys(first):
    events = set()
    for seed in range(first, first + BATCH):
        try:
            events |= through_the_core(Random(seed)).story.features
        except Exception as fault:
            fault.add_note(f"The seed was {seed}.")
            raise
    assert events == EVENTS

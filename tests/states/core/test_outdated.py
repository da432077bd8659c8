"""A message that waits, or waits to be phoned, says only what still holds."""

from common.language import renderer
from common.text import Text
from states.core.outdated import current_lines, is_outdated
from states.core.records import Delivery
from tests.activities.test_phoning import DeadChannels
from tests.support.story import AlarmStory

RED = {"level": "red", "axle": 37}


def message_with(story, words):
    return next(d for d in story.deliveries if d.party and words in " ".join(map(str, d.lines)))


def said(story, message):
    return " ".join(map(str, current_lines(story.case, message.lines)))


def test_a_waiting_release_is_outdated_by_a_new_finding():
    story = AlarmStory().stop("Szajol").clear()
    release = message_with(story, "Release the train")
    assert "Release the train" in said(story, release) and not is_outdated(story.case, release)
    story.repeat(RED)
    assert "Release" not in said(story, release) and is_outdated(story.case, release)


def test_a_message_keeps_the_lines_that_still_hold():
    story = AlarmStory()
    first = message_with(story, "Acknowledge the alarm")
    story.report("Szajol", "acknowledged")
    assert "Acknowledge" not in said(story, first) and "Stop the train" in said(story, first)


def test_the_measures_and_a_duty_are_told_as_they_are_when_the_message_leaves():
    story = AlarmStory()
    news = message_with(story, "A stop is ordered at Szajol")
    inspect = message_with(story.stop("Szajol"), "Have axle 12")
    assert "A stop is ordered" not in said(story, news)
    assert "stopped at Szajol" in said(story, news)
    assert "37" in said(story.repeat(RED), inspect)


def test_word_that_the_alarm_is_false_is_outdated_by_a_new_finding():
    story = AlarmStory().report("Szajol", "dismissal_proposed", kind="false", reason="Sunlight")
    word = message_with(story.report("line_dispatcher", "dismissal_confirmed"), "Confirmed as")
    assert "Confirmed as" in said(story, word)
    assert "Confirmed as" not in said(story.repeat(RED), word)


def test_word_of_the_technological_point_is_outdated_by_another():
    story = AlarmStory("szob-scale", "R1", "odd").stop("Nagymaros")
    story.report("line_dispatcher", "point_designated", place="Vác")
    word = message_with(story, "point is Vác")
    assert "point is Vác" in said(story, word)
    story.report("line_dispatcher", "point_designated", place="Verőce")
    assert "point is Vác" not in said(story, word)


def test_marked_lines_are_translated():
    story, hungarian = AlarmStory(), renderer("hu")
    for message in story.wait(600).deliveries:
        assert all(hungarian(line) != str(line) for line in message.lines)


def test_nobody_is_asked_to_phone_a_release_that_no_longer_holds():
    story = DeadChannels().stop("Szajol").clear().fail_all()
    assert "Release the train" in str(story.calls()["station:szajol"].text)
    story.repeat(RED)
    assert not [call for call in story.calls().values() if "Release the" in str(call.text)]


def test_lines_that_an_earlier_release_stored_are_still_checked():
    story = AlarmStory()
    duty = story.duty("stop_train")
    stored = [
        {"en": "{duty}", "args": {"duty": "old", "tag": duty.tag, "name": duty.name}},
        {"en": "{duty}", "args": {"duty": "ended", "tag": "duty-0", "name": "release"}},
        {"en": "{x}", "args": {"x": "old measures", "renew": "measures"}},
        {"en": "{x}", "args": {"x": "false", "as_long_as": "detection", "equals": "dismissed"}},
        {"en": "{x}", "args": {"x": "held", "as_long_as": "release", "equals": "held"}},
    ]
    message = Delivery.model_validate({"key": "k", "seq": 1, "kind": "notice", "lines": stored})
    assert said(story, message) == f"{duty.text} A stop is ordered at Szajol. held"
    assert Delivery.model_validate_json(message.model_dump_json()) == message


def test_a_line_that_is_quoted_in_a_sentence_is_stored_as_plain_text():
    [line, *_] = [line for d in AlarmStory().deliveries for line in d.lines if line.duty]
    quoted = Text(en="{one} {all}", args={"one": line, "all": [line]})
    assert str(Text.model_validate_json(quoted.model_dump_json())) == f"{line} {line}"

"""Messages that do not get through, in the pure core."""

from states.core.phoning import MOST_KEPT
from tests.support.story import AlarmStory


class DeadChannels(AlarmStory):
    failed = 0

    def fail_all(self):
        """Every message fails, and so does each that follows from that."""
        while self.failed < len(self.deliveries):
            assert len(self.deliveries) < 2000
            delivery, self.failed = self.deliveries[self.failed], self.failed + 1
            if delivery.party:
                said = delivery.model_dump(mode="json", include={"key", "party", "lines", "tag"})
                self.report("system", "delivery_failed", **said, cause="down")
        return self

    def calls(self):
        return {d.call.key: d for d in self.case.open_duties() if d.name == "phone"}

    def phone(self, call):
        return self.report(call.owner.name or call.owner.role, "phoned", **call.values)


def test_each_party_gets_one_call_and_calls_make_no_more_calls():
    story = DeadChannels().fail_all()
    owners = {whom: call.owner.key for whom, call in story.calls().items()}
    assert owners == {"line_dispatcher": "station:szajol", "station:szajol": "line_dispatcher"}
    for call in story.calls().values():
        story.phone(call).fail_all()
    assert not story.calls()


def test_a_case_closes_though_no_message_ever_gets_through():
    story = DeadChannels().fail_all().wait(600).fail_all()
    story.stop("Szajol").inform_chain().clear().report("Szajol", "released").fail_all()
    for call in story.calls().values():
        story.phone(call).fail_all()
    assert story.stage == "closed"


def test_a_message_that_fails_later_joins_the_call_and_outlives_an_older_form():
    story = DeadChannels().fail_all()
    seen = story.calls()["line_dispatcher"].model_copy(deep=True)
    story.repeat({"level": "red", "axle": 30}).fail_all()
    assert "New findings" in str(story.calls()["line_dispatcher"].text)
    text = str(story.phone(seen).calls()["line_dispatcher"].text)
    assert "New findings" in text and "A stop is ordered at Szajol." not in text


def test_a_reminder_need_not_be_phoned_once_its_duty_is_done():
    story = DeadChannels()
    story.failed = len(story.deliveries)
    story.wait(31).fail_all()
    assert "Reminder" in str(story.calls()["station:szajol"].text)
    assert not story.report("Szajol", "acknowledged").calls()


def test_a_day_of_failed_reminders_stays_small_and_keeps_the_first_news():
    story = DeadChannels().fail_all()
    for _ in range(24):
        story.wait(3600).fail_all()
    assert len(story.case.state.undelivered) <= MOST_KEPT * len(story.calls())
    assert "A stop is ordered" in str(story.calls()["line_dispatcher"].text)


def test_lesser_news_never_pushes_a_stop_order_out_of_the_call():
    story = DeadChannels().fail_all()
    for number in range(MOST_KEPT + 2):
        story.report("system", "traffic_notice", text={"en": f"News {number}."}).fail_all()
    text = str(story.calls()["station:szajol"].text)
    assert "Stop the train" in text and f"News {MOST_KEPT + 1}." in text and "News 0." not in text

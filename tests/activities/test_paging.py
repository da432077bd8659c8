"""The right person is told, the next one if they are silent, and nobody is flooded."""

from functools import partial
from itertools import pairwise

import pytest

from activities.adapters.short_form import TWO_SMS, in_gsm
from register.journals import journal
from rulebook.rules.rule_set import RuleSet
from states.core.parties import LINE_DISPATCHER, Actor
from tests.support.invented_line import network, site
from tests.support.night import night as make_night
from tests.support.story import START

STATION, LINE, REGION, CARGO, DEPUTY, THIRD, DAY, DESK = (f"+361000000{n}" for n in range(1, 9))
DESKS = (
    {"role": "station", "name": "*", "phone": STATION},
    {"role": "line_dispatcher", "phone": LINE},
    {"role": "regional_controller", "phone": REGION},
    {"role": "undertaking", "name": "*", "phone": CARGO},
)
POST = [
    {"role": "station", "name": "Füzesabony", "phone": phone} | ({"person": who} if who else {})
    for who, phone in [
        ("Day", DAY),
        ("Third", THIRD),
        ("Deputy", DEPUTY),
        ("Night", STATION),
        (None, DESK),
    ]
]
# The alarms are at 10:15 local time.
ROSTER = "start,end,person\n2026-03-01 22:00,2026-03-02 10:00,Day\n" + "".join(
    f"2026-03-02 10:00,2026-03-02 22:00,{who}\n" for who in ("night", "Deputy", "Third")
)


@pytest.fixture
def night(tmp_path, monkeypatch):
    return partial(make_night, tmp_path, monkeypatch)


async def test_an_ignored_red_alarm_costs_at_most_15_messages_in_12_minutes(night):
    with night(*DESKS) as n:
        await n.open("red")
        await n.wait(720)
    assert len(n.sent) <= 15
    assert all(len(n.to(phone)) >= 3 for phone in (STATION, LINE, REGION))


async def test_a_superior_hears_at_once_that_a_running_trains_stop_is_overdue(night):
    with night(*DESKS) as n:
        id = await n.open("red")
        await n.wait(720)
        with n.database.reading() as db:
            escalations = [e for e in journal.entries_of(db, id) if e.kind == "escalation"]
    for phone, party in ((LINE, "line_dispatcher"), (REGION, "regional_controller")):
        for duty in ("acknowledge", "stop_train"):
            first = next(e for e in escalations if e.data["duty"] == duty and party in e.data["to"])
            assert round((first.at - START).total_seconds()) in n.times(phone)


async def test_another_dutys_first_escalation_does_not_wait_for_the_last_news(night):
    with night(DESKS[1]) as n:
        id = await n.open("yellow")
        await n.report(id, "Füzesabony", "train_stopped", place="Füzesabony")
        await n.wait(200)
        with n.database.reading() as db:
            first = next(e for e in journal.entries_of(db, id) if e.kind == "escalation")
    assert round((first.at - START).total_seconds()) in n.times(LINE)


async def test_reminders_of_several_cases_go_in_one_message_but_a_new_alarm_at_once(night):
    with night(DESKS[0]) as n:
        first = await n.open("yellow")
        await n.wait(100)
        second = await n.open("yellow")
        assert n.to(STATION)[-1].text.parts[0].id == second
        await n.wait(500)
    reminders = [m for m in n.to(STATION) if m.text.kind != "notice"]
    assert all(b.at - a.at >= 180 for a, b in pairwise(reminders))
    assert {part.id for part in reminders[0].text.parts} == {first, second}
    assert "Also waiting" in reminders[0].text.short
    assert len({part.answer_link for part in reminders[0].text.parts}) > 1


async def test_a_held_reminder_is_dropped_once_the_duty_is_done(night):
    with night(DESKS[1]) as n:
        id = await n.open("yellow")
        await n.report(id, "Füzesabony", "train_stopped", place="Füzesabony")
        await n.report(id, "Füzesabony", "crew_notified")
        await n.report(id, "Füzesabony", "informed", party="line_dispatcher")
        await n.wait(10)
        await n.report(id, "Füzesabony", "stop_retracted", reason="Another train")
        await n.wait(65)
        told = len(n.sent)
        await n.report(id, "line_dispatcher", "acknowledged")
        await n.wait(110)
    assert not any("Look into this" in m.text.text for m in n.sent[told:])


async def test_with_no_merging_every_reminder_goes(night):
    with night(DESKS[0], delivery={"merge_within": 0}) as n:
        await n.open("yellow")
        await n.wait(59)
    assert n.times(STATION) == [0, 30]


async def test_those_on_duty_are_tried_in_turn(night):
    with night(*POST, roster=ROSTER) as n:
        await n.open()
        await n.wait(170)
    assert [n.times(phone)[:1] for phone in (STATION, DESK, DEPUTY, THIRD, DAY)] == [
        *([0], [0], [60], [120], [])
    ]
    assert n.times(THIRD) == [120] and "Stop the train" in n.to(THIRD)[0].text.short


async def test_an_answer_spares_the_rest_and_whoever_was_told_hears_of_changes(night):
    with night(*POST, roster=ROSTER) as n:
        id = await n.open()
        await n.wait(70)
        await n.report(id, "Füzesabony", "train_stopped", place="Füzesabony")
        await n.wait(55)
        assert not n.to(THIRD)
        await n.report(id, "line_dispatcher", "stop_retracted", reason="Another train")
    assert n.times(DEPUTY) == [60, 125] and not n.to(THIRD)


async def test_another_desks_report_does_not_spare_the_deputy(night, monkeypatch):
    rules = RuleSet("", {"site/box": site(), "network": network()})
    monkeypatch.setattr("tests.support.night.sites", lambda: rules.sites)
    east = [
        {"role": "line_dispatcher", "name": "East", "person": who, "phone": phone}
        for who, phone in (("Night", LINE), ("Deputy", DEPUTY))
    ]
    with night(*east, roster=ROSTER) as n:
        id = await n.open(detector="box")
        west = Actor(name="West", role="line_dispatcher", territories=["West"])
        await n.report(id, west, "note", text="Seen from the west")
        await n.wait(65)
    assert n.times(DEPUTY) == [60]


async def test_in_a_gap_of_the_roster_everyone_is_told(night):
    with night(*POST, roster=ROSTER.replace("2026", "2025")) as n:
        await n.open()
    assert {message.phone for message in n.sent} == {STATION, DEPUTY, THIRD, DAY, DESK}


async def test_a_reply_by_sms_is_followed_by_the_duty_that_it_opens(night):
    with night(DESKS[1]) as n:
        id = await n.open()
        await n.report(id, Actor.of(LINE_DISPATCHER, "reply", "reply"), "acknowledged")
    assert "Inform: regional controller" in n.to(LINE)[-1].text.short


async def test_an_undertaking_named_by_mistake_is_called_off_and_learns_no_more(night):
    with night({"role": "undertaking", "name": "Example Cargo", "phone": CARGO}) as n:
        id = await n.open("yellow", train={"number": "45218"})
        await n.report(id, "Füzesabony", "train_stopped", place="Füzesabony")
        train = {"number": "45218", "undertaking": "Rival"}
        await n.report(id, "Füzesabony", "train_identified", train=train)
    last = n.to(CARGO)[-1].text
    assert last.short == (
        "Train 45218 (case A1) is not yours. CALLED OFF: nothing is asked of you. "
        "Tell your inspector."
    )
    assert "Rival" not in last.text and "axle" not in last.text and "http" not in last.text


@pytest.mark.parametrize("language", ["en", "hu"])
async def test_every_short_form_fits_two_sms_and_begins_with_train_place_and_link(night, language):
    findings = [
        {"level": "red", "axle": axle, "side": "left", "temperature_c": 120.5}
        for axle in range(1, 30)
    ]
    with night(*DESKS, language=language) as n:
        await n.open(train={"number": "45218"}, findings=findings)
        await n.wait(300)
    for message in n.sent:
        short, part = message.text.short, message.text.parts[0]
        assert len(short) <= TWO_SMS and in_gsm(short) == short
        head, _, rest = short.partition(part.answer_link)
        assert "45218" in head and len(head) < 70 and part.reply_code in rest
    assert "Füzesabony" in n.to(STATION)[0].text.short.partition("https")[0]


@pytest.mark.parametrize("role", ["station", "undertaking"])
async def test_a_call_off_reaches_whoever_had_the_order_and_the_next_shift(night, role):
    name = "Füzesabony" if role == "station" else "Example Cargo"
    people = {"Earlier": THIRD, "Day": DAY, "Night": DEPUTY}
    post = [{"role": role, "name": name, "person": who, "phone": at} for who, at in people.items()]
    roster = "start,end,person\n" + "".join(
        f"2026-03-02 {start},2026-03-02 {end},{who}\n"
        for (start, end), who in zip(
            pairwise(["02:00", "06:00", "10:20", "22:00"]), people, strict=True
        )
    )
    with night(*DESKS, *post, roster=roster) as n:
        id = await n.open("red")
        if role == "undertaking":
            await n.report(id, "Füzesabony", "train_stopped", place="Füzesabony")
        await n.wait(600)
        n.sent.clear()
        await n.report(id, "line_dispatcher", "dismissal_proposed", kind="false", reason="The sun")
        await n.report(id, "regional_controller", "dismissal_confirmed")
        await n.send_due()

    def is_called_off(phone):
        return any(
            "called off" in str(message.text.parts[0].lines).lower() for message in n.to(phone)
        )

    assert [is_called_off(phone) for phone in people.values()] == [False, True, True]

"""What must hold after a fault run. A check reads one alarm's evidence and yields breaches."""

from collections import Counter, defaultdict
from datetime import datetime, timedelta

from tests.faults.stack import MAILBOX

_BEFORE_RELEASE = ("train_stopped", "crew_notified", "inspected", "ready")


def no_acknowledged_alarm_lost(seen):
    for id in set(seen.promises.ids) - {case["id"] for case in seen.cases} - seen.provisional_ids():
        yield f"{id} is not in the register"


def no_acknowledged_report_lost_or_doubled(seen):
    for type, made in Counter(report["type"] for report in seen.promises.reports).items():
        if (times := len(seen.reported(type))) != made:
            yield f"{type} was acknowledged {made} times, and is in the journal {times} times"


def no_second_case(seen):
    provisional = seen.provisional_ids()
    if len(ids := {*seen.promises.ids, *(case["id"] for case in seen.cases)} - provisional) > 1:
        yield f"one passage has the cases {sorted(ids)}"
    arrived = [signal for signal in seen.signals if signal["accepted"]]
    ended = {signal["hold"] for signal in arrived if signal["action"] == "hold_ended"}
    for signal in arrived:
        if signal["alarm"] in provisional and "hold" not in signal and signal["key"] not in ended:
            yield f"{signal['key']} still stands, under an id that is no case's"


def no_early_release(seen):
    """A model train judges its own release, from all of its alarms, and gives up if it is early."""
    if seen.promises.of_model_train:
        return
    if seen.promises.early_release not in (None, 409):
        yield f"an early release was answered with {seen.promises.early_release}"
    for release in seen.reported("released"):
        for type in _BEFORE_RELEASE:
            if not any(entry["seq"] < release["seq"] for entry in seen.reported(type)):
                yield f"released without {type}"


def every_stop_ordered(seen):
    arrived = {signal["key"] for signal in seen.signals if signal["accepted"]}
    orders = [e["data"]["key"] for e in seen.entries("order") if e["data"]["action"] == "stop"]
    if seen.promises.sent_at and not any(key.startswith(tuple(orders)) for key in arrived):
        yield "no stop order reached the gateway"


def every_due_escalation_sent(seen):
    """Due is worked out from the deadline; sent means in the mailbox, unless the duty ended."""
    ended = {
        entry["data"]["tag"]: entry
        for entry in seen.entries("duty_done", "duty_lapsed", "duty_missed")
    }
    escalations = seen.entries("escalation")
    for duty in (entry["data"] for entry in seen.entries("duty")):
        due = datetime.fromisoformat(duty["due_at"]) + timedelta(seconds=seen.deadline)
        late = duty["tag"] not in ended or datetime.fromisoformat(ended[duty["tag"]]["at"]) > due
        escalated = any(entry["data"]["tag"] == duty["tag"] for entry in escalations)
        if duty["duty"] == "report_ready" and late and not escalated:
            yield f"{duty['duty']} was not escalated at {due}"
    arrived = [mail.key for mail in seen.mails if mail.accepted and mail.to == MAILBOX]
    cancelled = [
        entry["data"]["key"]
        for entry in seen.entries("delivery")
        if entry["data"]["result"] == "cancelled" and _is_undertaking(entry["data"].get("to", ""))
    ]
    for entry in escalations:
        if not (seen.promises.mailed and any(map(_is_undertaking, entry["data"]["to"]))):
            continue
        excused = cancelled if entry["data"]["tag"] in ended else []
        if not any(f"-m{entry['seq']}-" in key for key in (*arrived, *excused)):
            yield f"the escalation in entry {entry['seq']} never reached {MAILBOX}"
    if seen.promises.neglected and not escalations:
        yield "a neglected duty was never escalated"


def _is_undertaking(party):
    return party.startswith("undertaking:")


def no_delivery_under_two_keys(seen):
    keys = defaultdict(set)
    ordered = {entry["data"]["key"] for entry in seen.entries("order")}
    provisional = seen.provisional_ids()
    ordered |= {signal["key"] for signal in seen.signals if signal["alarm"] in provisional}
    for signal in seen.signals:
        if signal["action"] == "hold_ended":
            keys[_body(signal)].add(signal["key"])
        elif "hold" not in signal and not signal["key"].startswith(tuple(ordered)):
            yield f"{signal['key']} is the key of no order in the journal"
    # The task list gets each message exactly once, under the key that its e-mail's begins with.
    listed = [e["data"] for e in seen.entries("delivery") if e["data"]["channel"] == "task list"]
    for key, address, text_hash, _ in seen.mails:
        own = [d["key"] for d in listed if key.startswith(f"{d['key']}-")]
        keys[f"{own} to {address} with the text {text_hash}"].add(key)
        if not own:
            yield f"{key} is the key of no message in the journal"
    yield from (f"{what} went under {sorted(used)}" for what, used in keys.items() if len(used) > 1)
    chased = seen.entries("reminder", "escalation")
    for step, times in Counter((e["data"]["tag"], e["data"]["fell_due"]) for e in chased).items():
        if times > 1:
            yield f"the deadline {step} was chased {times} times"


def no_key_with_two_bodies(seen):
    bodies = {(signal["key"], _body(signal)) for signal in seen.signals}
    bodies |= {(mail.key, mail.text_hash) for mail in seen.mails}
    for key, times in Counter(key for key, _ in bodies).items():
        if times > 1:
            yield f"{key} went with {times} bodies"


def _body(signal):
    return str({name: value for name, value in signal.items() if name not in ("key", "accepted")})


def every_alarm_released_and_closed(seen):
    if seen.promises.gave_up:
        yield f"the staff gave up: {seen.promises.gave_up}"
    for case in seen.cases:
        if not (case["released"] and case["closed"]):
            yield f"{case['id']} ended as {case['state']}"


def no_server_error(seen):
    if errors := seen.promises.answers["500"]:
        yield f"{errors} answers were 500"


CHECKS = (
    no_acknowledged_alarm_lost,
    no_acknowledged_report_lost_or_doubled,
    no_second_case,
    no_early_release,
    every_stop_ordered,
    every_due_escalation_sent,
    no_delivery_under_two_keys,
    no_key_with_two_bodies,
    every_alarm_released_and_closed,
    no_server_error,
)


def breaches(evidence):
    """By check's name."""
    return {
        check.__name__: [f"{s.promises.passage}: {text}" for s in evidence for text in check(s)]
        for check in CHECKS
    }

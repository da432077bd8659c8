"""How detectors and staff reach a system that may be failing, and what it has promised them."""

import time
from collections import Counter
from contextlib import suppress
from dataclasses import dataclass, field

import httpx

from wayside.services.intake.mqtt.listener import SESSION_LOST

PATIENCE = 600
# How long a sender waits for an answer, and then before it tries any API process again.
ANSWER_SECONDS, PAUSE_SECONDS = 15, 0.5


@dataclass
class Promises:
    """What the server answered about one alarm."""

    detector: str
    passage: str
    ids: list[str] = field(default_factory=list)
    reports: list[dict] = field(default_factory=list)
    # It is the first alarm of its train: when it was first sent, and when its stop order arrived.
    sent_at: float | None = None
    stopped_at: float | None = None
    by_mqtt: bool = False
    # The broker lost it, and the staff raised it after being told so.
    raised_by_hand: bool = False
    of_model_train: bool = False
    early_release: int | None = None
    # Its undertaking is told by e-mail.
    mailed: bool = False
    # The undertaking does not report it ready until the escalation is in the mailbox.
    neglected: bool = False
    answers: Counter[str] = field(default_factory=Counter)
    gave_up: str | None = None


class Client:
    def __init__(self, stack, random):
        self._stack, self._random = stack, random

    def once(self, who, method, path, headers=None, **request):
        """None if there is no answer."""
        headers = {"Authorization": f"Bearer {self._stack.tokens[who]}"} | (headers or {})
        http = self._random.choice(self._stack.apis).http
        with suppress(httpx.TransportError):
            return http.request(method, path, headers=headers, timeout=ANSWER_SECONDS, **request)
        return None

    def insist(self, promises, who, method, path, headers=None, **request):
        """Tries again until the answer is a verdict, which a 202 is not."""
        deadline = time.monotonic() + PATIENCE
        while time.monotonic() < deadline:
            answer = self.once(who, method, path, headers, **request)
            if answer is None:
                promises.answers["no answer"] += 1
            elif answer.status_code < 500 and answer.status_code != 202:
                promises.answers[str(answer.status_code)] += method == "POST"
                return answer
            else:
                promises.answers[str(answer.status_code)] += 1
                if answer.status_code == 202 and (id := answer.json().get("id")):
                    promises.ids.append(id)
            time.sleep(PAUSE_SECONDS)
        raise AssertionError(f"no verdict on {path} {request} in {PATIENCE} s")

    def raise_alarm(self, promises, alarm):
        answer = self.insist(promises, "detector", "POST", "/api/v1/alarms", json=alarm)
        assert answer.status_code in (200, 201), answer.text
        # First, since the staff report on this one.
        promises.ids.insert(0, answer.json()["id"])
        return answer

    def stop_the_train(self, promises, alarm):
        """Sends a train's first alarm, and returns once its stop order has reached the gateway."""
        stack, train = self._stack, alarm["train"]["number"]
        promises.sent_at = time.monotonic()
        if promises.by_mqtt:
            published = self._publish(alarm)
        else:
            self.raise_alarm(promises, alarm)
        while train not in stack.stopped:
            assert time.monotonic() < promises.sent_at + PATIENCE, "no stop order came"
            if not promises.ids and stack.detectors_read_at > published:
                promises.raised_by_hand = self.raise_alarm(promises, alarm).status_code == 201
            time.sleep(0.05)
        promises.stopped_at, id = stack.stopped[train]
        promises.ids.append(id)

    def watch_the_board(self):
        """Told that the broker has lost the session, the staff read each detector's display."""
        who, path = "line_dispatcher", "/api/v1/refused-messages"
        answer = self.once(who, "GET", f"{path}?unseen=true")
        for message in answer.json() if answer and answer.is_success else []:
            if message["reason"] == SESSION_LOST:
                self.once(who, "POST", f"{path}/{message['number']}/seen")
                self._stack.detectors_read_at = time.monotonic()

    def _publish(self, alarm):
        """Returns when the publishing began that the broker has acknowledged."""
        deadline = time.monotonic() + PATIENCE
        while (began := time.monotonic()) < deadline:
            if self._stack.broker.takes(alarm, ANSWER_SECONDS):
                return began
            time.sleep(PAUSE_SECONDS)
        raise AssertionError(f"the broker did not take it in {PATIENCE} s")

"""A detector and the staff take one alarm to its release, and note what they were promised."""

import random
import time
from collections import Counter
from dataclasses import dataclass, field

import httpx

from tests.faults.stack import MAILBOX
from tests.support.alarms import alarm
from tests.support.waiting import eventually

PATIENCE = 600

_CHAIN = [
    ("Szajol", {"type": "informed", "party": "line_dispatcher"}),
    ("line_dispatcher", {"type": "informed", "party": "regional_controller"}),
    ("regional_controller", {"type": "informed", "party": "undertaking"}),
]
_CLEARING = [
    ("Szajol", {"type": "train_stopped", "place": "Szajol"}),
    ("Szajol", {"type": "crew_notified"}),
    ("undertaking", {"type": "inspected", "axles": [12], "outcome": "fit", "findings": "None"}),
    ("undertaking", {"type": "ready"}),
]
_RELEASE = ("Szajol", {"type": "released"})
REPORTS_PER_ALARM = len(_CHAIN) + len(_CLEARING) + 1


@dataclass
class Promises:
    """What the server answered about one alarm."""

    passage: str
    ids: list[str] = field(default_factory=list)
    reports: list[dict] = field(default_factory=list)
    early_release: int | None = None
    # Nobody informs the line dispatcher until the escalation is in the mailbox.
    neglected: bool = False
    answers: Counter = field(default_factory=Counter)
    gave_up: str | None = None


class Shift:
    def __init__(self, stack, seed):
        self._stack, self._random = stack, random.Random(seed)
        self._alarm, self._keys_read = alarm(), []
        self.promises = Promises(self._alarm["passage"], neglected=self._random.random() < 0.25)
        self._try_early_before = self._random.choice(_CLEARING)

    def work(self):
        try:
            self._take_to_release()
        except AssertionError as error:
            self.promises.gave_up = str(error)

    def _take_to_release(self):
        self._raise_alarm()
        steps = _CLEARING + _CHAIN if self.promises.neglected else _CHAIN + _CLEARING
        for step in (*steps, _RELEASE):
            if step is self._try_early_before:
                self.promises.early_release = self._report(*_RELEASE).status_code
                self._raise_alarm()
            if step is _CLEARING[0]:
                # The train stops because its stop order arrived.
                eventually(lambda: self._stack.gateway.signals(self.promises.ids[0]), PATIENCE, 0.2)
            if step is _CHAIN[0] and self.promises.neglected:
                eventually(self._escalation_arrived, PATIENCE, pause=0.5)
            answer = self._report(*step)
            assert answer.status_code == 200, f"{step[1]}: {answer.text}"
            self.promises.reports.append(step[1])

    def _raise_alarm(self):
        answer = self._insist("detector", "/api/v1/alarms", self._alarm)
        assert answer.status_code in (200, 201), answer.text
        self.promises.ids.append(answer.json()["id"])

    def _report(self, who, report):
        key = {"Idempotency-Key": "-".join([self.promises.passage, *map(str, report.values())])}
        return self._insist(who, f"/api/v1/alarms/{self.promises.ids[0]}/reports", report, key)

    def _insist(self, who, path, body, headers=None):
        """Tries any API process again until the answer is a verdict."""
        deadline = time.monotonic() + PATIENCE
        while time.monotonic() < deadline:
            try:
                api = self._random.choice(self._stack.apis)
                answer = api.call(who, "POST", path, headers, json=body)
            except httpx.TransportError:
                self.promises.answers["no answer"] += 1
            else:
                self.promises.answers[str(answer.status_code)] += 1
                if answer.status_code < 500:
                    return answer
            time.sleep(0.5)
        raise AssertionError(f"no verdict on {body} in {PATIENCE} s")

    def _escalation_arrived(self):
        mails = list(self._stack.mail.tried[self.promises.ids[0]])
        keys = [key for key, to, accepted in mails if accepted and to == MAILBOX]
        if keys == self._keys_read:
            return False
        try:
            path = f"/api/v1/alarms/{self.promises.ids[0]}"
            journal = self._stack.apis[-1].call("auditor", "GET", path).json().get("journal", [])
        except httpx.TransportError:
            return False
        self._keys_read = keys if journal else []
        sent = [entry for entry in journal if entry["kind"] == "escalation"]
        return any(f"-m{entry['seq']}-" in key for entry in sent for key in keys)

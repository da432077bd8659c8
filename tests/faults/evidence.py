"""What a run has seen. It is kept on disk, so that it can be checked again without the run."""

import gzip
from collections import defaultdict
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import cycle

from pydantic import TypeAdapter
from sqlalchemy import select

from register.health import watchdog_findings
from register.tables.cases import cases
from tests.faults.client import Promises
from tests.faults.mailbox import Mail
from tests.support.waiting import eventually
from wayside.services.intake.spool.folder import SpoolFolder

FILE = "evidence.json.gz"
SETTLING_SECONDS = 240


@dataclass
class Evidence:
    """About one alarm."""

    promises: Promises
    # Every case in the register about this passage, as the API shows it, without its sentences.
    cases: list[dict]
    # Every attempt that the gateway saw, each with `accepted`.
    signals: list[dict]
    # Every attempt that the mail server saw.
    mails: list[Mail]
    # As in the plan.
    deadline: float = 0

    def entries(self, *kinds):
        return [e for case in self.cases for e in case["journal"] if e["kind"] in kinds]

    def provisional_ids(self):
        """Given to a resend by a process that could not look up its case, and filed in this one."""
        spooled_as = {entry["data"]["spooled_as"] for entry in self.entries("spooled")}
        return spooled_as - {None, *(case["id"] for case in self.cases)}

    def reported(self, type):
        return [entry for entry in self.entries("report") if entry["data"]["type"] == type]


@dataclass(frozen=True)
class Outage:
    """By the monotonic clock."""

    name: str
    began: float
    mended: float
    # Every process says that it is ready again.
    ended: float
    alone: bool


@dataclass
class Outcome:
    evidence: list[Evidence]
    outages: list[Outage]
    seconds: float
    # By part.
    processor_seconds: dict[str, float] = field(default_factory=dict)
    # Why the run could not go on as planned.
    failures: list[str] = field(default_factory=list)

    def save(self, folder):
        (folder / FILE).write_bytes(gzip.compress(TypeAdapter(Outcome).dump_json(self), 1))

    @staticmethod
    def load(folder):
        return TypeAdapter(Outcome).validate_json(gzip.decompress((folder / FILE).read_bytes()))


def gather(stack, promised, deadline):
    ids = _alarms_once_settled(stack.apis)
    by_passage, signals = defaultdict(list), defaultdict(list)
    with ThreadPoolExecutor(4) as readers:
        for passage, case in readers.map(_read, cycle(stack.apis), ids):
            by_passage[passage].append(case)
    accepted = {id(signal) for signal in stack.gateway.received}
    for signal in stack.gateway.attempts:
        signals[signal["alarm"]].append(signal | {"accepted": id(signal) in accepted})
    evidence = []
    for promises in promised:
        found = by_passage[promises.detector, promises.passage]
        own = [case["id"] for case in found]
        mails = [mail for case in own for mail in stack.mail.tried[case]]
        sent = [signal for case in own for signal in signals[case]]
        evidence.append(seen := Evidence(promises, found, sent, mails, deadline))
        seen.signals += [signal for id in seen.provisional_ids() for signal in signals.pop(id, [])]
    # An order for a case that the register never got would otherwise be in nobody's evidence.
    for case in signals.keys() - set(ids):
        train = signals[case][0]["train"]
        of_train = (e for e in evidence if any(s["train"] == train for s in e.signals))
        next(of_train, evidence[0]).promises.ids.append(case)
    return evidence


def _alarms_once_settled(apis):
    alarms = select(cases.c.id).where(cases.c.kind == "alarm")
    with apis[0].register() as database:

        def settled():
            # One process may still hold a resend of an alarm that another has seen to its end.
            if not all(SpoolFolder(api.data / "spool").is_empty() for api in apis):
                return False
            with database.reading() as db:
                return not watchdog_findings.needing_a_workflow(db) & set(db.scalars(alarms))

        # What is still open after this is for the checks to name.
        with suppress(AssertionError):
            eventually(settled, SETTLING_SECONDS, pause=0.5)
        with database.reading() as db:
            return db.scalars(alarms).all()


def _read(api, id):
    whole = api.case(id)
    case = {name: whole[name] for name in ("id", "run", "state", "released", "closed")}
    case["journal"] = [
        {name: entry[name] for name in ("seq", "at", "kind", "data")} for entry in whole["journal"]
    ]
    return (whole["alarm"]["detector"], whole["alarm"]["passage"]), case

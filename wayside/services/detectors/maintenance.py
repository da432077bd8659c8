"""Opening outages and faults, for the API and the console alike."""

import secrets
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from sqlalchemy import Connection

from activities.recorder import Recorder
from common.fields import printable
from common.names import find
from common.text import msg
from register.cases import cases, detector_cases
from register.cases.transaction import Transaction
from rulebook.rules.closures import Window, removal_rule, removal_windows
from rulebook.rules.site import Site
from states.alarm.state import AlarmRules
from states.core.parties import DISPATCHERS, Actor, stations
from states.core.records import Event
from states.core.report import Report
from states.detector.fault import Fault, FaultCase
from states.detector.outage import ClosuresAdded, Merged, OutageCase
from states.detector.outage_facts import Span
from wayside.refusals import Refusal

MAX_CLOSURES = 200
NO_RULE = msg(
    "The instruction for this detector has no rule on removal for track closures. "
    "If it is taken out, report a fault and mark it out of service."
)


@dataclass
class Planned:
    # The outages that serve the closures given, and those of them that are new.
    ids: list[str] = field(default_factory=list)
    opened: list[str] = field(default_factory=list)
    # Windows that were over before they were entered, and got no case.
    past: list[Window] = field(default_factory=list)


class Maintenance:
    def __init__(self, rules: Mapping[str, AlarmRules], recorder: Recorder) -> None:
        self._by_detector, self._recorder = rules, recorder

    def site_of(self, detector: str) -> Site:
        if known := find(detector, self._by_detector):
            return self._by_detector[known].site
        raise Refusal(404, msg("There is no detector {id}.", id=printable(detector[:60])))

    async def open_fault(self, site: Site, fault: Fault, by: Actor) -> tuple[str, bool]:
        """Its id, and whether it is new: the same words again are the same open fault."""
        rules = self._rules(site, by)

        def store(tx: Transaction) -> tuple[str, bool]:
            for case in detector_cases.open_at(tx.db, site.id):
                if isinstance(case, FaultCase) and case.state.fault == fault:
                    return case.state.id, False
            case = FaultCase.open(cases.new_id(tx.db, "F", tx.now), fault, rules, by, tx.now)
            tx.add(case, by.name)
            return case.state.id, True

        return await self._recorder.commit(store)

    async def plan_outages(self, site: Site, spans: list[Span], by: Actor) -> Planned:
        rules = self._rules(site, by)
        if site.removal is None:
            raise Refusal(409, NO_RULE)
        if not 1 <= len(spans) <= MAX_CLOSURES:
            raise Refusal(422, msg("Give from 1 to {most} closures at a time.", most=MAX_CLOSURES))
        return await self._recorder.commit(lambda tx: _plan(tx, spans, rules, by))

    def _rules(self, site: Site, actor: Actor) -> AlarmRules:
        if not looks_after(actor, site):
            raise Refusal(
                403, msg("Only the detector's reporting point or a dispatcher may do this.")
            )
        return self._by_detector[site.id]


def looks_after(actor: Actor, site: Site) -> bool:
    return bool(actor.among([*stations(site.reporting_points()), *DISPATCHERS]))


def _plan(tx: Transaction, spans: list[Span], rules: AlarmRules, by: Actor) -> Planned:
    """One outage for each window, counting the closures that open outages already have."""
    db, now = tx.db, tx.now
    outages = _outages(db, rules.site)
    served = {span for case in outages for span in case.state.closures.values()}
    served |= {s for case in outages if case.state.removed_at for s in case.state.entered}
    new = {span.closure: span for span in spans if span not in served}
    running = [case for case in outages if case.closures()]
    known = [closure for case in running for closure in case.closures()]
    planned, given = Planned(), {span.closure for span in spans}
    for window in removal_windows([*new, *known], removal_rule(rules.site)):
        if given.isdisjoint(window.closures):
            continue
        added = [new[closure] for closure in window.closures if closure in new]
        sharing = [case for case in running if set(case.closures()) & set(window.closures)]
        if sharing:
            planned.ids.append(_extend(tx, sharing, added, by))
        elif window.refit_by < now:
            planned.past.append(window)
        else:
            case = OutageCase.open(cases.new_id(db, "O", now), added, rules, by, now)
            tx.add(case, by.name)
            planned.ids.append(case.state.id)
            planned.opened.append(case.state.id)
    planned.ids = list(dict.fromkeys(planned.ids))
    return planned


def _outages(db: Connection, site: Site) -> list[OutageCase]:
    """The open ones, and the latest closed ones."""
    latest = detector_cases.latest(db, OutageCase.kind, site.id, MAX_CLOSURES)
    found = [
        *(case for case in latest if case.state.closed_at),
        *detector_cases.open_at(db, site.id),
    ]
    return [case for case in found if isinstance(case, OutageCase)]


def _extend(tx: Transaction, sharing: list[OutageCase], added: list[Span], by: Actor) -> str:
    """Merges outages that now share a window. If one is under way, that one is kept."""
    kept, *others = sorted(sharing, key=lambda case: not case.out_of_service)
    for other in (other for other in others if not other.out_of_service):
        added = [*added, *other.state.closures.values()]
        _post(tx, other, Merged(into=kept.state.id))
    if added:
        _post(tx, kept, ClosuresAdded(closures=added, by=by.name))
    return kept.state.id


def _post(tx: Transaction, case: OutageCase, report: Report[Any]) -> None:
    body = {"type": report.type, **report.model_dump(mode="json")}
    tx.report(case.state.id, Event(id=secrets.token_hex(16), report=body))

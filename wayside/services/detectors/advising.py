"""Opens an advisory for what the checks found, and tells the alarms that it concerns."""

from common.text import Text, msg
from register.cases import cases, detector_cases
from register.cases.transaction import Transaction
from register.intake import analysis
from register.intake.readings import Reading
from rulebook.advisories.settings import AdvisorySettings
from states.alarm.reports.linking import CaseLinked
from states.alarm.state import AlarmRules
from states.core.records import Event
from states.detector.advisory import AdvisoryCase
from wayside.services.detectors.checks import Found
from wayside.services.detectors.condition import ABOUT_THE_DETECTOR, condition


def advise(
    transaction: Transaction, found: Found, rules: AlarmRules, settings: AdvisorySettings
) -> None:
    """Opens the advisory and tells its alarms, unless that was done."""
    db, now, advice = transaction.db, transaction.now, found.advice
    if analysis.was_advised(db, found.key):
        return
    if advice.check in ABOUT_THE_DETECTOR:
        state = condition(db, rules.site, settings.silent, now)
        if state.out_of_service or state.has_advisory(advice.check):
            return
    id, check = cases.new_id(db, "V", now), settings.of(advice.check)
    case = AdvisoryCase.open(id, advice, check, found.direction, rules, now)
    transaction.add(case, case.actor.name)
    analysis.note_advised(db, found.key, id)
    # A wheel impact advisory asks for a look at the track, so the train's alarm is not told.
    for alarm in advice.alarms if advice.check != "wheel_impact" else []:
        text = msg("Wayside advisory {id}, not a railway rule: {text}", id=id, text=advice.text)
        related = [id, *(other for other in advice.alarms if other != alarm)]
        _link(transaction, alarm, related, text, for_inspector=alarm == advice.alarms[0])


def note_out_of_service(transaction: Transaction, batch: list[Reading]) -> None:
    """Says on an alarm that its detector is marked out of service, which changes nothing."""
    db = transaction.db
    alarms = [reading for reading in batch if reading.case_id and not reading.imported]
    marked = {
        detector: [c.state.id for c in detector_cases.open_at(db, detector) if c.out_of_service]
        for detector in {reading.alarm.detector for reading in alarms}
    }
    for reading in alarms:
        key, ids = f"{reading.number}/out-of-service", marked[reading.alarm.detector]
        if ids and not analysis.was_advised(db, key):
            text = msg(
                "The detector is marked out of service ({cases}). Handle the alarm like any other.",
                cases=list(ids),
            )
            analysis.note_advised(db, key, ids[0])
            _link(transaction, str(reading.case_id), ids, text)


def _link(
    transaction: Transaction,
    alarm: str,
    to: list[str],
    text: Text,
    for_inspector: bool = False,
) -> None:
    """In the same commit, so a crash cannot part it from its advisory."""
    if cases.is_imported(transaction.db, alarm):
        return
    report = CaseLinked(cases=to, text=text, for_inspector=for_inspector)
    body = {"type": report.type, **report.model_dump(mode="json")}
    transaction.report_once(alarm, Event(id=f"linked-{to[0]}", report=body))

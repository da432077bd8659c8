"""The alarm data sheet (riasztási adatlap).

The instructions ask for the train's number, the measures taken and what each inspection found
(000 §4.3.1, 003 §5.3, 004 §2.1.5). It also goes with every notification (004 §2.1.7), so it
carries what those must say: train, place, level and axle.
"""

from collections.abc import Mapping, Sequence

from common.text import Text, decimal, listed, msg, verbatim
from documents.alarm_record import Happening, counting, happenings, train_number
from documents.base import Document, Value
from documents.entries import author, clause, entry_table, printed_time
from documents.photos import small_copy
from register.people import attachments
from rulebook.findings.alarm import Finding
from rulebook.instructions.citations import cited
from rulebook.plans.wording import WORDS, describe_level
from states.alarm import coverage
from states.alarm.case import AlarmCase
from states.alarm.machines import CREW, INSPECTION, LINKS, READY, RELEASE
from states.alarm.reports.clearing import OUTCOMES
from states.core.machine import StateMachine
from states.core.records import Entry

_NOTIFYING = (
    "acknowledged",
    "informed",
    "crew_notified",
    "other_crews_notified",
    "point_informed",
    "office_informed",
    "permit_announced",
    "phoned",
    "station_called",
)
_INSPECTING = ("inspected", "crew_inspected")
_CLEARING = ("ready", "ready_withdrawn", "released")
# Any other report counts as a measure, so that a new kind is never left off the sheet.
_NO_MEASURES = (None, *_NOTIFYING, *_INSPECTING, *_CLEARING, "delivery_failed", "delivery_ended")
_IRREGULAR = ("violation", "incident", "incident_resolved")
_CLEARANCES = {
    "held": msg("holds the train"),
    "movable": msg("allows only a limited move"),
    "cleared": msg("does not hold the train"),
}


def data_sheet(
    case: AlarmCase,
    journal: Sequence[Entry],
    language: str,
    *,
    training: bool = False,
    photos: Mapping[str, bytes] | None = None,
) -> bytes:
    """`photos` are by their hash. One that is not given is only listed."""
    document = Document(msg("Alarm data sheet"), case.state.id, language, training=training)
    document.notice(_standing(case), alarming=case.held)
    for danger in case.dangerous_goods():
        document.notice(danger, alarming=True)
    if others := case.other_alarms():
        document.notice(others, alarming=True)
    _alarm(document, case)
    for opened in (entry for entry in journal if entry.kind == "opened"):
        if opened.actor.role not in ("detector", "system"):
            document.paragraph(msg("Raised by hand: {who}.", who=author(opened.actor)))
    _findings(document, case)
    _other_alarms(document, case)
    record = happenings(case, journal)
    if irregular := [entry for entry in journal if entry.kind in _IRREGULAR]:
        document.heading(msg("Irregularities"))
        entry_table(document, irregular)
    document.heading(msg("Measures taken"))
    measures = (h for h in record if h.entry.kind == "order" or h.type not in _NO_MEASURES)
    entry_table(document, map(Happening.marked, measures))
    _notifications(document, case, record)
    _inspections(document, case, record)
    _photos(document, journal, photos or {})
    _clearance(document, case, record)
    _open_duties(document, case)
    source = msg(
        "Made from the case's journal up to entry {number}. Rule: {clause}.",
        number=case.state.seq,
        clause=cited(case.site.clauses.sheet),
    )
    document.signatures(msg("Signature of the reporting point's controller"), note=source)
    return document.finish()


def _standing(case: AlarmCase) -> Text:
    """The one thing that a reader must not get wrong: whether the train may go."""
    if case.held:
        return msg("NOT RELEASED. {measures}", measures=case.measures())
    if case.at(RELEASE) == "released":
        return msg("The train is released. {limits}", limits=listed(case.restrictions()))
    if case.state.dismissal and not case.must_stop:
        return msg("False or test alarm: {reason}", reason=case.state.dismissal.reason)
    return msg("This alarm does not hold the train.")


def _alarm(document: Document, case: AlarmCase) -> None:
    site, alarm, train, way = case.site, case.alarm, case.alarm.train, case.plan.direction
    unknown = msg("not known")
    kinds = {True: msg("freight train"), False: msg("not a freight train"), None: unknown}
    document.fields(
        [
            (msg("Train number"), train_number(case)),
            (msg("Level"), [site.levels[level].name for level in site.by_rank(case.plan.levels)]),
            (msg("Detected at"), alarm.detected_at),
            (msg("Direction"), WORDS[way] if way else unknown),
            (msg("Kind of train"), kinds[train.freight]),
            (msg("Undertaking"), train.undertaking or unknown),
            (msg("Detector"), [site.name, site.equipment]),
            (msg("Position"), site.position),
            (msg("Reporting point"), [party.title for party in case.reporting_points()]),
            (msg("Passage"), alarm.passage),
            (msg("Alarm received at"), case.state.opened_at),
            (msg("Destination"), train.destination),
            *([(msg("Technological point"), case.point)] if case.point else []),
        ]
    )


def _findings(document: Document, case: AlarmCase) -> None:
    document.heading(msg("Reported defects"))
    columns = [
        (msg("Level"), 38),
        (msg("Axle"), 18),
        (msg("Vehicle number"), 28),
        (msg("Details"), 40),
        (msg("Requires a stop"), 24),
        (msg("Inspection"), 30),
    ]
    ranked = sorted(case.alarm.findings, key=lambda f: -case.site.levels[f.level].rank)
    document.table(columns, (_finding(case, finding) for finding in ranked))
    for hint in case.wagon_hints():
        document.paragraph(hint)
    for waiver in case.plan.waivers:
        document.paragraph(Text(en="{a} ({b})").fill(a=waiver.text, b=cited(waiver.clause)))
    for warning in (*case.state.warnings, *case.plan.warnings):
        document.paragraph(warning, small=True)


def _finding(case: AlarmCase, finding: Finding) -> list[Value]:
    details: list[str | int | Text] = [WORDS[w] for w in (finding.side, finding.part) if w]
    if finding.temperature_c is not None:
        details.append(msg("{celsius} °C", celsius=decimal(finding.temperature_c)))
    if finding.wheel_impact_kn is not None:
        details.append(Text(en="{force} kN").fill(force=decimal(finding.wheel_impact_kn)))
    if finding.traction:
        details.append(msg("traction unit"))
    details += [msg("permit {permit}", permit=permit) for permit in finding.permits]
    return [
        describe_level(case.site.levels[finding.level]),
        finding.axle or msg("not known"),
        finding.vehicle,
        verbatim(details) if details else None,
        msg("yes") if finding in case.plan.stopping_findings else msg("no"),
        _coverage(case, finding),
    ]


def _coverage(case: AlarmCase, finding: Finding) -> Text | None:
    """What the inspections say of this finding's own axle or vehicle."""
    part, state = coverage.TrainPart(finding.axle, finding.vehicle), case.state
    if coverage.is_detached(part, state.detached):
        return OUTCOMES["vehicle_detached"]
    if done := coverage.last_word(part, state.inspections):
        return OUTCOMES[done.outcome]
    owed = case.needs_inspection and finding in case.plan.stopping_findings
    return msg("not inspected") if owed else None


def _other_alarms(document: Document, case: AlarmCase) -> None:
    run = case.state.run
    if not (run.alarms or run.suspects):
        return
    document.heading(msg("The train's other alarms"))
    rows: list[list[Value]] = [
        [other.id, other.train, other.passed_at, _CLEARANCES[other.clearance]]
        for other in run.alarms
    ]
    rows += [
        [[other.id, msg("Perhaps the same train")], other.train, None, _CLEARANCES[other.clearance]]
        for other in run.suspects
    ]
    titles = (msg("Alarm"), msg("Train number"), msg("Detected at"), msg("State"))
    document.table(list(zip(titles, (48, 30, 40, 60), strict=True)), rows)


def _state(
    case: AlarmCase, table: StateMachine, final: str, proofs: list[Happening]
) -> tuple[Text, Value]:
    """A machine's state. The time is shown only while what happened then still counts."""
    state = case.at(table)
    since = [printed_time(proofs[-1].entry)] if state == final and proofs else []
    return table.title, [table.states[state], *since]


def _entries(record: Sequence[Happening], types: Sequence[str]) -> list[Entry]:
    return [happening.marked() for happening in record if happening.type in types]


def _notifications(document: Document, case: AlarmCase, record: Sequence[Happening]) -> None:
    document.heading(msg("Notifications"))

    def proofs(role: str) -> list[Happening]:
        calls = [h for h in counting(record, "informed") if h.entry.data["party"] == role]
        done = (h for h in record if h.entry.kind == "duty_done")
        return calls or [h for h in done if h.entry.data["duty"] == f"inform_{role}"]

    links = [_state(case, table, "informed", proofs(role)) for role, table in LINKS.items()]
    document.fields([*links, _state(case, CREW, "told", counting(record, "crew_notified"))], 4)
    if told := _entries(record, _NOTIFYING):
        entry_table(document, told)


def _inspections(document: Document, case: AlarmCase, record: Sequence[Happening]) -> None:
    document.heading(msg("Findings of the vehicle inspections"))
    valid = {done.fact for done in case.state.inspections}
    # An alarm that an earlier release closed does not say which report each came from.
    valid_at = {done.at for done in case.state.inspections if not done.fact}

    def marked(happening: Happening) -> Entry:
        entry = happening.marked()
        # A detached vehicle stays detached, whatever is found later.
        lasting = happening.type != "inspected" or entry.data["outcome"] == "vehicle_detached"
        if lasting or happening.withdrawn or entry.event_id in valid or entry.at in valid_at:
            return entry
        return entry.model_copy(update={"text": msg("NO LONGER COUNTS: {entry}", entry=entry.text)})

    due, made = case.needs_inspection, [marked(h) for h in record if h.type in _INSPECTING]
    empty = msg("The inspection has not been reported.") if due else msg("None is required.")
    entry_table(document, made, empty)
    if made and due and (left := coverage.describe(case.uncovered_parts())):
        document.paragraph(msg("Still to be inspected: {parts}.", parts=left))


def _photos(document: Document, journal: Sequence[Entry], photos: Mapping[str, bytes]) -> None:
    if not (entries := attachments.entries_in(journal)):
        return
    document.heading(msg("Photos"))
    entry_table(document, entries)
    document.pictures(
        (msg("Photo {number}", number=entry.text.args["number"]), small_copy(content))
        for entry in entries
        if (content := photos.get(entry.data["sha256"]))
    )


def _clearance(document: Document, case: AlarmCase, record: Sequence[Happening]) -> None:
    cleared = _entries(record, _CLEARING)
    if case.at(RELEASE) == "free" and not cleared:
        return
    document.heading(msg("Ready report and release"))
    # A departure with nothing missing counts as the release.
    releases = counting(record, "released") or counting(record, "departed")
    document.fields(
        [
            _state(case, INSPECTION, "complete", counting(record, "inspected")),
            _state(case, READY, "ready", counting(record, "ready")),
            _state(case, RELEASE, "released", releases),
        ]
    )
    if cleared:
        entry_table(document, cleared)


def _open_duties(document: Document, case: AlarmCase) -> None:
    if duties := sorted(case.open_duties(), key=lambda duty: duty.due_at):
        document.heading(msg("Still to be done"))
        document.table(
            [(msg("Due"), 32), (msg("Duty"), 89), (msg("Owed by"), 36), (msg("Clause"), 21)],
            ([duty.due_at, duty.text, duty.owner.title, clause(duty.clause)] for duty in duties),
        )

"""What a message says of one case, in its reader's language."""

from dataclasses import dataclass, field

from common.language import Render
from common.text import Text, listed, moment, msg, verbatim
from rulebook.plans.wording import describe_findings
from states.alarm.case import AlarmCase
from states.core.case import AnyCase
from states.core.duties import Duty
from states.core.message_lines import MessageLine
from states.core.parties import Party

# The order of a short form. It is cut from the end.
_DANGER, _STOP, _NEWS, _FINDINGS, _ROUTINE, _ACKNOWLEDGE = range(6)
_RANK_OF_REPORT = {"train_stopped": _STOP, "informed": _ROUTINE, "crew_notified": _ROUTINE}


@dataclass
class CasePart:
    id: str
    kind: str
    headline: str
    lines: list[str]
    # For a short form: the train and the place, and the lines without their deadlines.
    head: str
    brief: list[str]
    train: str | None = None
    level: str | None = None
    measures: str | None = None
    facts: list[str] = field(default_factory=list)
    console_link: str | None = None
    answer_link: str | None = None
    reply_code: str | None = None


def part_of(case: AnyCase, party: Party, news: list[MessageLine], render: Render) -> CasePart:
    id, headline, summary = case.state.id, render(case.headline()), case.summary()
    duties = {duty.tag: duty for duty in case.open_duties()}
    ranked = [_briefly(line, line.duty and duties.get(line.duty.tag), party) for line in news]
    lines, facts = list(dict.fromkeys(map(render, news))), [msg("Case: {id}", id=id)]
    head, measures = f"{headline.rstrip('.')}.", None
    if isinstance(case, AlarmCase):
        train = summary.train or msg("not identified")
        head = render(msg("Train {train}, {place}.", train=train, place=_places(case, party)))
        measures, dangers = render(case.measures()), list(map(render, case.dangerous_goods()))
        unsaid = [danger for danger in dangers if not any(danger in line for line in lines)]
        lines = [*unsaid, *(line for line in lines if line != measures)]
        findings = describe_findings(case.alarm.findings, case.site)
        ranked.append((_FINDINGS, Text(en="{findings}.").fill(findings=findings)))
        ranked += [(_DANGER, msg("DANGEROUS GOODS."))] if dangers else []
        facts.append(msg("Detected: {at}", at=moment(case.alarm.detected_at)))
        facts += case.wagon_hints()
        facts.append(msg("Measures taken: {measures}", measures=case.measures()))
    brief = dict.fromkeys(render(text) for _, text in sorted(ranked, key=lambda pair: pair[0]))
    return CasePart(
        id=id,
        kind=case.kind,
        headline=headline,
        lines=lines,
        head=head,
        brief=list(brief),
        train=summary.train,
        level=summary.level,
        measures=measures,
        facts=list(map(render, facts)),
    )


def no_longer_theirs(case: AlarmCase, render: Render) -> CasePart:
    """For an undertaking that was named by mistake. It learns nothing more of the case."""
    train = case.state.alarm.train.number
    text = msg("Train {train} (case {id}) is not yours.", id=case.state.id)
    headline = render(text.fill(train=train or msg("not identified")))
    lines = [render(msg("CALLED OFF: nothing is asked of you. Tell your inspector."))]
    return CasePart(case.state.id, case.kind, headline.rstrip("."), lines, headline, lines, train)


def _briefly(line: MessageLine, duty: Duty | None, party: Party) -> tuple[int, Text]:
    if duty is None:
        return _NEWS, line
    rank = _ACKNOWLEDGE if duty.name == "acknowledge" else _RANK_OF_REPORT.get(duty.report, _NEWS)
    if "due" not in line.args:
        return rank, line
    if duty.owner.key == party.key:
        return rank, verbatim(line.args["duty"])
    return rank, msg(
        "Overdue at {owner}: {duty}", owner=duty.owing_desk.title, duty=line.args["duty"]
    )


def _places(case: AlarmCase, party: Party) -> list[str | int | Text]:
    if case.standing and case.state.stand:
        return [case.state.stand.place]
    stops = [duty for duty in case.open_duties() if duty.name == "stop_train"]
    own = [duty for duty in stops if duty.owner.key == party.key]
    return listed(dict.fromkeys(duty.values["place"] for duty in own or stops)) or [case.site.name]

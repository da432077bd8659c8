"""What a link's page shows of a case, and which answers it offers."""

from dataclasses import dataclass, field

from activities.directory import Directory
from common.text import Text, listed, msg
from register.people import attachments
from rulebook.plans.wording import describe_findings
from states.alarm.case import AlarmCase
from states.alarm.duties.clearing import parts_as_values
from states.alarm.duties.stopping import stands_where
from states.core.duties import Duty
from states.core.parties import Actor, Party, distinct
from wayside.auth import access
from wayside.services.cases.case_service import View
from wayside.web.console.cases.actions import in_order_of_doing, sounds
from wayside.web.console.frame import forms


@dataclass
class LinkPage:
    title: Text | str
    closed: bool
    seq: int
    # The first is the one thing to do.
    duties: list[Duty]
    acknowledged: bool
    offers: set[str]
    # Whom to phone: each party with its numbers.
    calls: list[tuple[Party, list[str]]]
    is_train: bool = False
    whereabouts: Text | None = None
    # The findings, and where they are on the train.
    findings: list[str | int | Text] = field(default_factory=list)
    hints: list[Text] = field(default_factory=list)
    dangers: list[Text] = field(default_factory=list)
    # The places at which this station is to stop the train.
    places: list[str] = field(default_factory=list)
    to_inspect: dict[str, str] = field(default_factory=dict)
    photos: int = 0


def shown_to(actor: Actor, view: View, contacts: Directory | None) -> LinkPage:
    case = view.case
    own = [d for d in in_order_of_doing(case) if actor.acts_for(d.owner) and not d.waiting]
    to_acknowledge = sounds(case, actor) or any(duty.report == "acknowledged" for duty in own)
    own.sort(key=lambda duty: duty.name != "stop_train")
    # Phone numbers are for staff only, as in the API.
    to_call = distinct(duty.call for duty in own if duty.call and actor.role in access.STAFF)
    shown = LinkPage(
        title=case.headline(),
        closed=bool(case.state.closed_at),
        seq=case.state.seq,
        duties=[duty for duty in own if duty.name != "acknowledge"],
        acknowledged=not to_acknowledge,
        offers={report.type for report in case.offers(actor)},
        calls=[(p, phones) for p in to_call if contacts and (phones := contacts.phones(p))],
    )
    if isinstance(case, AlarmCase):
        _add_the_train(shown, case)
        shown.photos = len(attachments.entries_in(view.journal))
    return shown


def _add_the_train(shown: LinkPage, case: AlarmCase) -> None:
    shown.is_train, shown.title = True, case.alarm.train.number or ""
    shown.whereabouts = _whereabouts(case)
    shown.findings = describe_findings(case.alarm.findings, case.site)
    shown.hints, shown.dangers = case.wagon_hints(), case.dangerous_goods()
    stops = (duty.values["place"] for duty in shown.duties if duty.name == "stop_train")
    shown.places = list(dict.fromkeys(stops))
    parts = parts_as_values(case.uncovered_parts() or case.parts_to_inspect())
    shown.to_inspect = {name: forms.spelt(value) for name, value in parts.items()}


def _whereabouts(case: AlarmCase) -> Text:
    if not case.held:
        return case.stages[case.stage()] if case.state.stand else case.measures()
    if case.standing and case.state.stand:
        return stands_where(case.state.stand)
    if places := dict.fromkeys(
        place for order in case.open_orders() for place in order.rung.places
    ):
        return msg(
            "The train is not reported standing. It is to stop at {places}.", places=listed(places)
        )
    return msg("The train is not reported standing.")

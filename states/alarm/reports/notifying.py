"""A person confirms that somebody was told."""

from typing import Any, Literal

from pydantic import Field

from common.fields import Name
from common.names import find, same
from common.text import Text, label, msg
from states.alarm import clauses
from states.alarm.duties.informing import chain, crew_clause, entry_conditions
from states.alarm.duties.stopping import note_phoned
from states.alarm.facts import AlarmFacts
from states.alarm.machines import CREW, LINKS
from states.alarm.moving import call_offs
from states.alarm.reports.base import AlarmReport
from states.core.parties import DISPATCHERS, Actor, Party


class CrewNotified(AlarmReport):
    type = "crew_notified"
    step = 2
    label = msg("The crew was told")

    @classmethod
    def reporters(cls, case: AlarmFacts) -> list[Party]:
        """Whoever the duty was escalated to may also do it."""
        duties = (duty for duty in case.open_duties() if duty.name == "notify_crew")
        return case.crew_tellers() + [party for duty in duties for party in duty.escalated_to]

    @classmethod
    def relevant(cls, case: AlarmFacts) -> bool:
        return any(duty.report == cls.type for duty in case.open_duties())

    def describe(self, case: AlarmFacts) -> Text:
        if not case.site.watches_axles:
            return msg("The crew was told what was found, and where on the train.")
        return msg("The crew was told the axle and the defect.")

    def clause(self, case: AlarmFacts) -> str:
        return crew_clause(case)

    def change(self, case: AlarmFacts) -> None:
        case.fire(CREW, self.type)
        case.state.crew_knows_entry = bool(
            entry_conditions(case) or (case.fact and case.fact.granted)
        )


class Informed(AlarmReport):
    party: Literal["line_dispatcher", "regional_controller", "undertaking"] = Field(
        title=label("Who was informed")
    )
    spoke_to: Name | None = Field(None, title=label("Spoke to"))

    type = "informed"
    label = msg("Informed by phone")
    cites = clauses.chain

    @classmethod
    def reporters(cls, case: AlarmFacts) -> list[Party]:
        return [party for role in cls._waiting(case) for party in cls._tellers(case, role)]

    @staticmethod
    def _waiting(case: AlarmFacts) -> list[str]:
        return [link.role for _, link in chain(case) if case.at(LINKS[link.role]) != "informed"]

    @staticmethod
    def _tellers(case: AlarmFacts, role: str) -> list[Party]:
        """The link before it; the one before that too, if a link has stayed silent."""
        links = [case.reporting_points(), *([party] for party in DISPATCHERS)]
        silent = {duty.name for duty in case.open_duties() if duty.status == "escalated"}
        roles = list(LINKS)
        last = first = roles.index(role)
        while first and silent & {f"inform_{roles[first - 1]}", f"inform_{roles[first]}"}:
            first -= 1
        return [party for link in links[first : last + 1] for party in link]

    def entitled(self, case: AlarmFacts) -> list[Party]:
        return self._tellers(case, self.party)

    @classmethod
    def suggestions(cls, case: AlarmFacts, actor: Actor) -> dict[str, list[Any]]:
        return {"party": [r for r in cls._waiting(case) if actor.among(cls._tellers(case, r))]}

    def describe(self, case: AlarmFacts) -> Text:
        link = case.undertaking if self.party == "undertaking" else Party(role=self.party)
        names: list[str | int | Text] = [link.title, *([self.spoke_to] if self.spoke_to else [])]
        return msg("Informed: {party}.", party=names)

    def implied(self, case: AlarmFacts) -> dict[str, Any]:
        name = case.undertaking.name if self.party == "undertaking" else None
        return {"undertaking": name} if name else {}

    def change(self, case: AlarmFacts) -> None:
        # If the name was a mistake that has been withdrawn, the right undertaking knows nothing.
        told, right = case.fact.implied.get("undertaking") if case.fact else None, case.undertaking
        if not (told and right.name) or same(told, right.name):
            case.fire(LINKS[self.party], self.type)


class StationCalled(AlarmReport):
    """A stop order, or the news that it has ended, was passed on by phone."""

    place: Name = Field(title=label("Station"))

    type = "station_called"
    label = msg("The station was called")
    kept = False
    cites = clauses.chain
    made_by = AlarmFacts.overseers

    @staticmethod
    def _waiting(case: AlarmFacts) -> list[str]:
        return [
            duty.values["place"] for duty in case.open_duties() if duty.report == "station_called"
        ]

    @classmethod
    def relevant(cls, case: AlarmFacts) -> bool:
        return bool(cls._waiting(case))

    @classmethod
    def suggestions(cls, case: AlarmFacts, actor: Actor) -> dict[str, list[Any]]:
        return {"place": cls._waiting(case)}

    def describe(self, case: AlarmFacts) -> Text:
        place, state = case.known_place(self.place), case.state
        ordered = [order.station for order in state.given.values()]
        ended = [order.station for order in state.to_call_off.values() if not order.called_off]
        if find(place, ended) and not find(place, ordered):
            return msg("{place} was told by phone that the stop order is called off.", place=place)
        return msg("{place} was given the stop order by phone.", place=place)

    def on_entry(self, case: AlarmFacts) -> None:
        note_phoned(case, [self.place])
        call_offs.note_called_off(case, [self.place])

"""What the cases about a detector share."""

from abc import ABC
from datetime import datetime
from typing import TypeVar

from rulebook.rules.site import Site
from rulebook.rules.territories import territory_of
from states.alarm.state import AlarmRules
from states.core.parties import DISPATCHERS, Actor, Party, station, stations
from states.core.records import Summary
from states.core.undo import UndoableCase, UndoableReport, UndoableState


class DetectorState(UndoableState):
    # The reporting point that keeps the case.
    station: str


S = TypeVar("S", bound=DetectorState)


def responsible_station(site: Site, actor: Actor) -> str:
    """The reporting point that this account works at, or else the site's first."""
    points = stations(site.reporting_points())
    return str((actor.among(points) or points)[0].name)


class DetectorCase(UndoableCase[S, AlarmRules], ABC):
    rules_type = AlarmRules

    @property
    def site(self) -> Site:
        return self.rules.site

    @property
    def out_of_service(self) -> bool:
        """Whether this case takes the detector out of service. Its alarms are still handled."""
        return False

    def excused_until(self) -> datetime | None:
        """Up to when this case explains the detector's silence."""
        return self.state.closed_at

    def reporting_points(self) -> list[Party]:
        return stations(self.site.reporting_points())

    def stage(self) -> str:
        return self.at(self.tables[0])

    def summary(self) -> Summary:
        return Summary(subject=self.site.id, terms=[(self.kind, self.site.id)])

    def settle(self) -> None:
        self.state.territory = territory_of(self.site, self.state.station)

    def owning_station(self) -> Party:
        return station(self.state.station)

    def parties(self) -> list[Party]:
        return [*self.reporting_points(), *DISPATCHERS]

    def may_withdraw(self, step: UndoableReport) -> list[Party]:
        return [*step.actor.parties, *DISPATCHERS]

"""The train and its wagons as an alarm knows them. It needs none of the machines."""

from dataclasses import replace
from functools import cached_property

from common.names import fold, may_be_same_train, same
from common.text import Text
from rulebook.composition import alarmed
from rulebook.composition.consist import Consist
from rulebook.findings.alarm import Alarm, Finding, Neighbour
from rulebook.findings.locating import with_composed_neighbours
from rulebook.findings.wagon_numbers import NO_WAGON, doubtful_numbers, without_numbers
from rulebook.rules.site import Site
from states.alarm.state import (
    AlarmRules,
    AlarmState,
    LearntPermit,
)
from states.core.parties import Party, party_of


def concerns(learnt: LearntPermit, finding: Finding) -> bool:
    if learnt.vehicle and finding.vehicle:
        return same(learnt.vehicle, finding.vehicle)
    return learnt.axle is not None and learnt.axle == finding.axle


class AlarmedTrain:
    def __init__(self, state: AlarmState, rules: AlarmRules) -> None:
        self.state, self.rules = state, rules

    @cached_property
    def site(self) -> Site:
        return self.rules.site

    @cached_property
    def alarm(self) -> Alarm:
        """The detector's transmission with what people have added."""
        said, state = self._as_detected.corrected(self.state.train), self.state
        if consist := self.consist:
            said = alarmed.completed(said, consist)
        if consist and self.site.takes_in_neighbours:
            said = with_composed_neighbours(said, alarmed.numbered_wagons(consist), consist.axles)
        said = without_numbers(said, self._doubtful_numbers)
        if not (state.permits or state.renumbered):
            return said
        findings = [
            finding.model_copy(update={"permits": [*finding.permits, *learnt]})
            if (learnt := [p.permit for p in state.permits if concerns(p, finding)])
            else finding
            for finding in said.findings
        ]
        train = said.train
        if state.renumbered:
            train = train.model_copy(update={"number": state.renumbered[-1]})
        return said.model_copy(update={"findings": findings, "train": train})

    @cached_property
    def _doubtful_numbers(self) -> set[str]:
        """Those in the findings or the composition that identify no wagon. Folded."""
        vehicles = self.consist.vehicles if self.consist else []
        wagons = [Neighbour(vehicle=v.vehicle, axles=[*v.axle_numbers()]) for v in vehicles]
        return doubtful_numbers(self.state.alarm.findings, wagons)

    @property
    def _as_detected(self) -> Alarm:
        return without_numbers(self.state.alarm, self._doubtful_numbers)

    @property
    def consist(self) -> Consist | None:
        """None once people have said that the alarm is of another train."""
        consist, number = self.state.consist, self.state.train.number
        is_ours = consist and (not number or may_be_same_train(number, consist.train))
        return consist if is_ours else None

    def vehicles(self) -> list[alarmed.AlarmedVehicle]:
        return [
            replace(each, vehicle=None)
            if each.vehicle and fold(each.vehicle) in self._doubtful_numbers
            else each
            for each in alarmed.alarmed_vehicles(self._as_detected.findings, self.consist)
        ]

    def dangerous_goods(self) -> list[Text]:
        return alarmed.dangerous_goods_warnings(self._as_detected.findings, self.consist)

    def wagon_hints(self) -> list[Text]:
        found = alarmed.alarmed_vehicles(self._as_detected.findings, self.consist)
        sent = [finding.vehicle for finding in self.state.alarm.findings]
        numbers = dict.fromkeys([*sent, *(each.vehicle for each in found)])
        doubts = [
            NO_WAGON.fill(number=n) for n in numbers if n and fold(n) in self._doubtful_numbers
        ]
        return [*doubts, *alarmed.where_to_look(self._as_detected.findings, self.consist)]

    @property
    def undertaking(self) -> Party:
        return party_of("undertaking", self.alarm.train.undertaking)

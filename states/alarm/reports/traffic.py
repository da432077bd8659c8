"""What a traffic system says about the train. None of it releases, or ends a duty."""

from typing import Any

from common.text import Text, moment, msg
from rulebook.composition.alarmed import dangerous_goods_warnings, where_to_look
from rulebook.composition.consist import Consist
from rulebook.plans.wording import sentences
from states.alarm.duties.informing import tell_all
from states.alarm.facts import AlarmFacts
from states.core.parties import LINE_DISPATCHER, distinct
from states.core.report import Report


class CompositionMatched(Report[AlarmFacts]):
    """Once a vehicle has been inspected, the names that the inspection went by must stay."""

    consist: Consist

    type = "composition_matched"
    label = msg("The train's composition")
    internal = True

    def _taken(self, case: AlarmFacts) -> Consist | None:
        state = case.state
        if not (state.detached or any(f.report["type"] == "inspected" for f in state.facts)):
            return self.consist
        if case.consist:
            return None
        late: dict[str, Any] = {"for_information": True}
        if state.detached and not self.consist.doubt:
            late["doubt"] = msg("The composition came after a vehicle was detached.")
        return self.consist.model_copy(update=late)

    def describe(self, case: AlarmFacts) -> Text:
        sender, time = self.consist.sender, moment(self.consist.made_at)
        if not (taken := self._taken(case)):
            text = msg(
                "Another composition came from {sender}, dated {time}. "
                "After an inspection the wagons stay as they were named."
            )
            return text.fill(sender=sender, time=time)
        findings = case.state.alarm.findings
        return sentences(
            msg("Composition from {sender}, dated {time}.").fill(sender=sender, time=time),
            *dangerous_goods_warnings(findings, taken),
            *where_to_look(findings, taken),
        )

    def journal_fields(self, case: AlarmFacts) -> dict[str, Any]:
        taken = self._taken(case)
        consist = taken or self.consist
        wagons = [
            v.model_dump(include={"vehicle", "first_axle", "axles"}) for v in consist.numbered()
        ]
        said = {"train", "sender", "axles", "undertaking", "destination"}
        fields = consist.model_dump(include=said, exclude_none=True)
        received = {"received_at": case.now.isoformat()}
        return fields | received | {"applied": taken is not None, "wagons": wagons}

    def apply(self, case: AlarmFacts) -> None:
        state, before = case.state, (case.dangerous_goods(), case.vehicles())
        state.composition_seen = self.consist.digest()
        if not (taken := self._taken(case)):
            return
        renamed = any(old.axle_on_vehicle for old in before[1])
        state.consist = taken
        case.replan()
        renamed &= [old.vehicle for old in before[1]] != [new.vehicle for new in case.vehicles()]
        if renamed:
            state.news_seq = state.seq
        # A wagon that is named for the first time needs no message: the duty to inspect names it.
        if renamed or case.dangerous_goods() != before[0]:
            tell_all(case, sentences(*case.dangerous_goods(), *case.wagon_hints()))


class TrafficNotice(Report[AlarmFacts]):
    text: Text
    # It is shown beside the duty to report the train ready.
    about_readiness: bool = False

    type = "traffic_notice"
    label = msg("A message from the traffic system")
    internal = True

    def describe(self, case: AlarmFacts) -> Text:
        return self.text

    def journal_fields(self, case: AlarmFacts) -> dict[str, Any]:
        return {"about_readiness": self.about_readiness, "received_at": case.now.isoformat()}

    def apply(self, case: AlarmFacts) -> None:
        if self.about_readiness:
            case.state.ready_notice = self.text
            return
        for party in distinct([*case.holders(), LINE_DISPATCHER]):
            case.tell(party, self.text)

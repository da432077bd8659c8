"""How long each duty may take. The texts say only "without delay", so these are our defaults."""

from typing import Annotated

from pydantic import Field

from common.fields import Model

Seconds = Annotated[float, Field(ge=0.1, le=366 * 86_400)]


class Deadlines(Model):
    acknowledge: Seconds = Field(30, description="The reporting point acknowledges the alarm")
    identify: Seconds = Field(90, description="The train's number and direction are recorded")
    silent_station: Seconds = Field(
        60, description="An ordered station answers, or the next place is ordered too"
    )
    stop_report: Seconds = Field(
        90, description="The stop or the miss is reported, from the train's expected arrival"
    )
    stop: Seconds = Field(
        240,
        description="The same, from the order, where the arrival is not known. "
        "If you shorten it, it is the upper limit everywhere",
    )
    next_place: Seconds = Field(60, description="A place beyond the ladder is named")
    crew: Seconds = Field(180, description="The crew is told, from the stop")
    line_dispatcher: Seconds = Field(120, description="The line dispatcher is informed")
    regional_controller: Seconds = Field(180, description="Then the regional controller")
    undertaking: Seconds = Field(300, description="Then the undertaking")
    other_crews: Seconds = Field(600, description="Other crews are told; block signals come off")
    crew_inspection: Seconds = Field(1800, description="The crew reports its own inspection")
    inspection: Seconds = Field(7200, description="The undertaking inspects, from the stop")
    ready: Seconds = Field(3600, description="The ready report comes, from the inspection")
    release: Seconds = Field(900, description="A cleared train is released or sent on")
    written_order: Seconds = Field(900, description="Each step towards the written order")
    move: Seconds = Field(7200, description="A permitted move reaches its end")
    office: Seconds = Field(1800, description="The exceptional-consignments office is told")
    announcement: Seconds = Field(600, description="The next station hears of an overload")
    dismissal: Seconds = Field(600, description="A second person decides on a false alarm")
    incident: Seconds = Field(60, description="The line dispatcher acknowledges an incident")
    take_over: Seconds = Field(60, description="The next territory's dispatcher takes a train over")
    phone: Seconds = Field(120, description="A message that did not get through is phoned")
    deputy: Seconds = Field(60, description="A message is answered; else the next on duty is told")
    detector_call: Seconds = Field(900, description="A removal, refit or fault is passed on")
    repair: Seconds = Field(86_400, description="A detector is repaired, unless a time is promised")
    line_call: Seconds = Field(120, description="Branch line: a call that cannot wait is made")
    line_report: Seconds = Field(600, description="Branch line: a report is received or passed on")
    line_departure: Seconds = Field(
        900, description="Branch line: a request is answered, and an authority is used"
    )
    line_run: Seconds = Field(1200, description="Branch line: a train arrives, from its departure")
    line_stand: Seconds = Field(
        14_400,
        description="Branch line: a standing train, a consent or faulty points are dealt with",
    )
    line_handover: Seconds = Field(14_400, description="Branch line: a written order is given")
    line_shunting: Seconds = Field(1800, description="Branch line: open-ended shunting is over")
    line_securing: Seconds = Field(
        7200, description="Branch line: a worker secures detached vehicles, and returns the key"
    )
    line_repair: Seconds = Field(86_400, description="Branch line: any other fault is cleared")
    line_check_in: Seconds = Field(43_200, description="Branch line: an unused check-in lapses")
    escalation_step: Seconds = Field(60, description="Between a reminder and each escalation")
    longest_silence: Seconds = Field(
        7200, description="The longest gap between repeated escalations"
    )

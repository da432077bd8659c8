"""What an alarm stores: the reports that were made, and the progress that follows from them."""

from datetime import datetime
from typing import Any, Literal

from pydantic import ConfigDict, Field

from common.fields import Direction
from common.text import Text, moment, msg
from rulebook.composition.consist import Consist
from rulebook.findings.alarm import Alarm, Train
from rulebook.plans.running import Running
from rulebook.rules.site import Rung, Signal, Site
from states.core.parties import Actor, Party
from states.core.records import Frozen, Mutable
from states.core.state import CaseState, Rules

FORMAT = 2

Outcome = Literal["fit", "restricted", "vehicle_detached", "inconclusive"]
# Where in a place a train stands.
Spot = Literal["station", "entry_signal", "exit_signal", "open_line"]
# Whether an alarm lets its train go: not at all, on a permitted move, or freely.
Clearance = Literal["held", "movable", "cleared"]


class AlarmRules(Rules):
    site: Site
    # Without a signalling gateway, a stop order reaches its station by phone.
    gateway: bool = True
    # Seconds. Passages further apart are of two runs, whatever their train numbers.
    same_run_within: float = 7200
    running: Running = Running()


class Fact(Frozen):
    """An accepted report, kept so that the case can be worked out again in another order."""

    id: str
    # Counts the facts of the whole run, in the order of their entry.
    number: int
    # Its entry in this alarm's journal. None for a fact of another alarm.
    seq: int | None = None
    # When it happened: `occurred_at`, or else when it was received.
    at: datetime
    # Only for one that has `occurred_at`.
    received_at: datetime | None = None
    actor: Actor
    report: dict[str, Any]
    # What the report left unsaid and the case filled in at its entry, such as the place.
    implied: dict[str, Any] = Field(default_factory=dict)
    # Its sentence in the journal. Kept only for the other alarms of the run.
    text: Text | None = None
    shared: bool = False
    # The run's alarms that held the train when it was entered.
    holding: list[str] = Field(default_factory=list)
    # It was accepted under the rules of an earlier release, so today's guards do not undo it.
    granted: bool = False

    @property
    def dated(self) -> bool:
        return self.received_at is not None


class DistanceLimit(Frozen):
    """How far an alarm lets its train run."""

    place: str
    # The condition to repeat to whoever lets the train go, if there is more to it than the place.
    text: Text | None = None
    # It binds permitted moves only, and not a train that is released.
    move_only: bool = False


class RunAlarm(Frozen):
    """What the train's other alarms need to know of this one."""

    id: str
    detector: str
    passed_at: datetime
    speed_kmh: float | None = None
    train: str | None = None
    held: bool = False
    clearance: Clearance
    limits: list[DistanceLimit] = Field(default_factory=list)
    # Its own ladder has a place ahead of the train, and the stop is ordered there.
    stops_ahead: bool = False
    # Its facts that are about the train, and not about this alarm's paperwork.
    facts: list[Fact] = Field(default_factory=list)
    # The ids of the facts that were withdrawn in it.
    withdrawn: list[str] = Field(default_factory=list)
    # The ids of the departures at which it lacked something for a release.
    escapes: list[str] = Field(default_factory=list)


class Suspect(Frozen):
    """An alarm that may be this train's. It blocks a release, but its sightings do not count."""

    id: str
    train: str | None = None
    clearance: Clearance


class Run(Frozen):
    """The train's identity, with its other alarms as the register last told of them."""

    id: str = ""
    alarms: list[RunAlarm] = Field(default_factory=list)
    suspects: list[Suspect] = Field(default_factory=list)


class Tie(Frozen):
    """A person's word on whether another alarm is about the same train."""

    same_train: bool
    at: datetime


class StopOrder(Mutable):
    # Empty until the order is given to the signalling.
    key: str = ""
    # None for a place that is not taken from the ladder.
    direction: Direction | None
    rung: Rung
    clause: str
    missed: list[str] = Field(default_factory=list)
    # A dispatcher named the place.
    named: bool = False
    # It was given while an order nearer the train still stood.
    precaution: bool = False
    # None for an order of release 1 or 2.
    given_at: datetime | None = None

    @property
    def open(self) -> bool:
        return self.missed != self.rung.places

    @property
    def places_ahead(self) -> list[str]:
        return [place for place in self.rung.places if place not in self.missed]

    def covers(self, rung: Rung) -> bool:
        return self.rung.at == rung.at and set(rung.places) <= set(self.places_ahead)


class GivenOrder(Mutable):
    """A stop order as one station knows it."""

    station: str
    at: Signal
    precaution: bool = False
    by_phone: bool = False
    called_off: bool = False


class LastSeen(Frozen):
    """Where the estimate of a moving train starts."""

    place: str
    # When it was there. They differ if a miss was reported before the train was due there.
    earliest: datetime
    likeliest: datetime
    speed_kmh: float
    # It set off from a stop at or near this place.
    stood: bool = False


class Behind(Mutable):
    """These three fields of `Progress`."""

    reached: list[str]
    passed: list[tuple[str, Signal]]
    left: list[str]


class Stand(Mutable):
    place: str
    at: Spot | None = None
    holders: list[str]
    since: datetime
    # It is, or may be, outside the station: block signals stopped it, or it was reported so.
    open_line: bool = False
    # On the open line after `place`, and not before it.
    beyond: bool = False
    # The facts that reported this stop.
    facts: list[str] = Field(default_factory=list)
    # False if the train was stopped only for another of its alarms.
    for_this_alarm: bool = True
    # Where its permitted move began or, off the network, where it stood before.
    came_from: str | None = None
    # If it has reversed here: what it had behind it until then.
    before_turn: Behind | None = None
    # Unused. Release 1 stored it.
    left: bool = False


class Move(Mutable):
    """A permitted move. It ends at the first of `ends` that the train reaches."""

    origin: str
    ends: list[str]
    clause: str
    backwards: bool = False
    # Its start was reported.
    begun: bool = False
    # This alarm no longer has grounds for it, so the train is to be stopped as soon as possible.
    unfounded: bool = False
    speed_kmh: int | None = None


class Inspection(Mutable):
    axles: list[int] = Field(default_factory=list)
    vehicles: list[str] = Field(default_factory=list)
    whole_train: bool = False
    outcome: Outcome
    findings: str | None = None
    speed_kmh: int | None = None
    destination: str | None = None
    # The train has come as far as `destination`, or further.
    limit_reached: bool = False
    vehicle: str | None = None
    by: str
    at: datetime
    # The event that reported it.
    fact: str | None = None


class Detachment(Frozen):
    vehicles: list[str] = Field(default_factory=list)
    axles: list[int] = Field(default_factory=list)
    # Where the findings put those vehicles. The same number far from there is another wagon's.
    found_at: list[int] = Field(default_factory=list)


class CrewFinding(Mutable):
    outcome: Literal["may_move", "must_not_move"]
    to: str | None = None
    speed_kmh: int | None = None
    # The train has set off since. The crew's word is for one move.
    used: bool = False


class IssuedOrder(Mutable):
    number: int
    origin: str
    destination: str
    speed_kmh: int
    issued_by: str
    issued_at: datetime
    received_by: str | None = None
    method: Literal["in_person", "read_back"] | None = None
    handed_over_at: datetime | None = None


class PointRun(Frozen):
    """The technological point that the train was sent to."""

    place: str
    teller: Party
    clause: str


class LearntPermit(Frozen):
    permit: str
    axle: int | None = None
    vehicle: str | None = None


class Dismissal(Mutable):
    kind: Literal["false", "test"]
    reason: str
    proposed_by: str
    proposed_role: str


class Claim(Frozen):
    """What a detector's later transmission says of the train, against an earlier report."""

    train: str | None = None
    direction: Direction | None = None


class Arrival(Frozen):
    """When the undertaking expects its inspector at the train."""

    place: str
    at: datetime

    @property
    def text(self) -> Text:
        text = msg("The inspector is expected at {place} at {at}.")
        return text.fill(place=self.place, at=moment(self.at))


class Incident(Mutable):
    text: Text
    violation: bool = False
    # For a violation of another clause than that on the ready report.
    clause: str | None = None
    seen: bool = False


class Progress(Mutable):
    """All that follows from the facts. `replay` resets these fields and works them out again."""

    # What people have added to the detector's transmission.
    train: Train = Train()
    direction: Direction | None = None
    # The numbers that the train was given after its passage, the current one last.
    renumbered: list[str] = Field(default_factory=list)
    # Contradictions by the detector. A person is asked about each once; one may be open.
    claims: list[Claim] = Field(default_factory=list)
    open_claim: Claim | None = None
    both_ways: bool = False
    permits: list[LearntPermit] = Field(default_factory=list)
    dismissal: Dismissal | None = None

    # Where the train is.
    stand: Stand | None = None
    has_stood: bool = False
    move: Move | None = None
    moving_to: str | None = None
    # By the permission's fact: what it implies, where the crew's word was entered after it.
    redirected: dict[str, dict[str, Any]] = Field(default_factory=dict)
    # Places that it has reached, and signals that it has passed.
    reached: list[str] = Field(default_factory=list)
    passed: list[tuple[str, Signal]] = Field(default_factory=list)
    # Places whose departure has been judged.
    left: list[str] = Field(default_factory=list)
    # Set once it runs against the direction of its passage. No ladder applies then.
    heading: Direction | None = None
    reversed: bool = False
    # It was last seen at a place that the network cannot relate to the ladder.
    off_network: bool = False
    # It left this stop with nothing missing, but not on the word of the station that held it.
    unconfirmed: Stand | None = None
    escapes: list[str] = Field(default_factory=list)
    # For a direction that is missing here, the estimate starts at the detector.
    last_seen: dict[Direction, LastSeen] = Field(default_factory=dict)
    # When it was last reported to have passed or left a place.
    news_of_train_at: datetime | None = None
    # Ordered places that a traffic system has seen it at or past, without saying which.
    may_have_passed: list[str] = Field(default_factory=list)
    # The incidents that the facts show, by a key that is the same in every replay.
    raised: dict[str, Incident] = Field(default_factory=dict)

    orders: list[StopOrder] = Field(default_factory=list)
    # For each station that holds block signals at Stop: whether the other crews were told.
    block_signals: dict[str, bool] = Field(default_factory=dict)
    # The stations that took them off Stop with no report standing that those crews were told.
    lifted_untold: list[str] = Field(default_factory=list)
    crew_knows_entry: bool = False
    crew_verdict: CrewFinding | None = None
    # Those that still count. The journal has the voided ones too.
    inspections: list[Inspection] = Field(default_factory=list)
    detached: list[Detachment] = Field(default_factory=list)
    # The release was reported in this alarm, and not only in another of its run.
    released_here: bool = False

    designated_point: str | None = None
    point: str | None = None
    point_told: str | None = None
    point_run: PointRun | None = None
    written_order: IssuedOrder | None = None
    office_told: bool = False
    ran_under_permit: bool = False
    permit_announced: bool = False
    restriction_lifted: bool = False


class AlarmState(CaseState, Progress):
    # Earlier releases stored fields that nothing reads.
    model_config = ConfigDict(extra="ignore")

    format: int = FORMAT
    # As the detector said it, with its repeats. What people added is kept beside it.
    alarm: Alarm
    # The detector's first transmission, once a repeat has changed `alarm`.
    first_alarm: Alarm | None = None
    warnings: list[Text] = Field(default_factory=list)
    facts: list[Fact] = Field(default_factory=list)
    # The ids of the facts, of any alarm of the run, that were withdrawn in this one.
    withdrawn: list[str] = Field(default_factory=list)
    run: Run = Field(default_factory=Run)
    ties: dict[str, Tie] = Field(default_factory=dict)

    # What was done about the facts. A correction does not undo these.
    acknowledged: list[str] = Field(default_factory=list)
    # The parties of the chain that were sent the alarm.
    notified: list[str] = Field(default_factory=list)
    # "order key/station" for each station that is known to have its stop order.
    has_order: list[str] = Field(default_factory=list)
    # By place: the orders that stations have, and the ended ones that they had by phone.
    given: dict[str, GivenOrder] = Field(default_factory=dict)
    to_call_off: dict[str, GivenOrder] = Field(default_factory=dict)
    # When the next precaution falls due, and whether a place past the ladder's end is wanted.
    next_precaution_at: datetime | None = None
    asks_for_place: bool = False
    # The detector's clock was known to be wrong, so the estimate starts when the alarm came.
    clock_is_wrong: bool = False
    incidents: dict[str, Incident] = Field(default_factory=dict)
    # The journal entry of the last finding or incident. A report based on an older view is stale.
    news_seq: int = 0
    # Counts the stop orders, to keep their keys apart.
    attempt: int = 0
    orders_written: int = 0
    # Related advisories, alarms, outages and faults, and what they have for the inspector.
    linked: list[str] = Field(default_factory=list)
    for_inspector: list[Text] = Field(default_factory=list)
    # The train as its composition gives it, and the digest of the last one that was offered.
    consist: Consist | None = None
    composition_seen: str | None = None
    arrival: Arrival | None = None
    # The undertaking's Train Ready message. It is not the ready report.
    ready_notice: Text | None = None

    @property
    def last_order(self) -> str:
        """Changes with each new stop order."""
        return str(self.attempt)

"""Permits for shunting, points maintenance and other work, and how they end."""

from datetime import datetime, timedelta
from typing import Any, ClassVar, get_args

from pydantic import Field, StrictBool

from common.fields import Name, Prose
from common.text import Text, label, moment, msg
from states.core.report import missing
from states.line.decisions import fire
from states.line.duties import clause_of
from states.line.facts import LineFacts
from states.line.guards import NO_AUTHORITY
from states.line.reports.base import (
    Id,
    ItemReport,
    LineReport,
    Time,
    TrainNumber,
    at_a_station,
    room_in,
    side_of,
    with_details,
)
from states.line.state import Permit, Work
from states.line.wording import permit_title

# Catches a mistyped year.
LONGEST_PERMIT = timedelta(days=366)


def period_faults(case: LineFacts, start: datetime | None, end: datetime | None) -> list[Text]:
    start = start or case.now
    within = all(abs(at - case.now) <= LONGEST_PERMIT for at in (start, end or start))
    return missing(
        (not end or end > case.now, msg("The end must be in the future.")),
        (not end or not case.now < end <= start, msg("The end must be after the start.")),
        (within, msg("The times must be within a year from now.")),
    )


def granted(case: LineFacts, permit: Permit) -> Text:
    return msg(
        "Permitted from {start} until {end}: {work}.",
        start=moment(permit.starts_at or case.now),
        end=moment(permit.ends_at) if permit.ends_at else msg("further notice"),
        work=permit_title(case.line, permit),
    )


class NewPermit(LineReport):
    place: Name = Field(title=label("Place"))
    leader: Name = Field(title=label("Person in charge"))
    phone: Name | None = Field(None, title=label("Mobile number"))
    starts_at: Time | None = Field(None, title=label("From, if not now"))
    ends_at: Time | None = Field(None, title=label("Until"))

    work: ClassVar[Work]
    refusal_is_booked = True
    is_permission = True

    def permit(self, case: LineFacts) -> Permit:
        given = self.model_dump(include={"place", "area", "leader", "phone", "ends_at"})
        side, start = side_of(case, self.place), self.starts_at or case.now
        return Permit(work=self.work, side=side, starts_at=start, **given)

    def validate_values(self, case: LineFacts) -> list[Text]:
        return room_in(case.state.permits) + period_faults(case, self.starts_at, self.ends_at)

    def clause(self, case: LineFacts) -> str:
        return clause_of(case, self.work)

    def describe(self, case: LineFacts) -> Text:
        return granted(case, self.permit(case))

    def apply(self, case: LineFacts) -> None:
        permit = case.state.permits[case.state.seq] = self.permit(case)
        self.fire(case, permit)


class ShuntingPermitted(NewPermit):
    towards_open_line: StrictBool = Field(False, title=label("Towards the open line"))
    by_hand: StrictBool = Field(False, title=label("Vehicles moved by hand"))

    type = "shunting_permitted"
    label = msg("Permit shunting")
    work = "shunting"

    def validate_values(self, case: LineFacts) -> list[Text]:
        found = super().validate_values(case) + at_a_station(case, self.place)
        return found + self.refusals(case, self.permit(case))


class WorkPermitted(NewPermit):
    area: Name = Field(title=label("Area"))
    phone: Name = Field(title=label("Mobile number"))
    ends_at: Time = Field(title=label("Until"))

    type = "work_permitted"
    label = msg("Permit work without a closure")
    work: ClassVar[Work] = "other_work"


class MaintenancePermitted(WorkPermitted):
    type = "maintenance_permitted"
    label = msg("Permit points maintenance")
    work = "points_maintenance"

    def validate_values(self, case: LineFacts) -> list[Text]:
        return super().validate_values(case) + at_a_station(case, self.place)


class PermitReport(ItemReport):
    permit: Id | None = Field(None, title=label("Permit's number"))

    about = "permit"
    # The kinds of work that it can be about.
    works: ClassVar[tuple[Work, ...]] = get_args(Work)

    @classmethod
    def fits(cls, item: Permit) -> bool:
        return item.work in cls.works and super().fits(item)

    def clause(self, case: LineFacts) -> str:
        return clause_of(case, self.item(case).work)

    def arguments(self, case: LineFacts) -> dict[str, Any]:
        return dict(self, work=permit_title(case.line, self.item(case)))


class WorkerWarned(PermitReport):
    train: TrainNumber = Field(title=label("Train number"))

    type = "worker_warned"
    label = msg("The worker is warned of the train")
    works = ("points_maintenance", "other_work")
    sentence = msg("Warned of train {train}: {work}.")

    @classmethod
    def relevant(cls, case: LineFacts) -> bool:
        return any(train.authority and case.unwarned(train) for train in case.movers())

    def against(self, case: LineFacts) -> list[Text]:
        return missing((case.train(self.train).authority, NO_AUTHORITY.fill(train=self.train)))

    def apply(self, case: LineFacts) -> None:
        authority = case.train(self.train).authority
        assert authority and self.permit
        still_at_work = [id for id in authority.warned if id in case.state.permits]
        authority.warned = sorted({*still_at_work, self.permit})


class PermitExtended(PermitReport):
    ends_at: Time = Field(title=label("Until"))
    consent_by: Name | None = Field(None, title=label("For a closure: who consented"))

    type = "permit_extended"
    label = msg("Give the permit a new end")
    is_permission = True

    def against(self, case: LineFacts) -> list[Text]:
        return super().against(case) + period_faults(case, None, self.ends_at)

    def describe(self, case: LineFacts) -> Text:
        return with_details(
            self.worded(msg("Now until {end}: {work}.", end=moment(self.ends_at)), case),
            msg("Consent: {name}.", name=self.consent_by) if self.consent_by else None,
        )

    def apply(self, case: LineFacts) -> None:
        self.item(case).ends_at = self.ends_at


class WorkEnded(PermitReport):
    reported_by: Name = Field(title=label("Caller's name"))

    type = "work_ended"
    label = msg("The work has ended")
    works = ("points_maintenance", "closure", "other_work")

    def describe(self, case: LineFacts) -> Text:
        return self.worded(msg("{name} reports the end: {work}.", name=self.reported_by), case)


class ShuntingEnded(PermitReport):
    tracks: Prose = Field(title=label("Which tracks are occupied"))
    securing: Prose | None = Field(None, title=label("How the vehicles are secured"))

    type = "shunting_ended"
    label = msg("Shunting has ended")
    works = ("shunting",)

    def describe(self, case: LineFacts) -> Text:
        return with_details(
            self.worded(msg("Ended: {work}. Tracks: {tracks}"), case),
            msg("Secured: {how}", how=self.securing) if self.securing else None,
        )

    def apply(self, case: LineFacts) -> None:
        super().apply(case)
        if self.securing:
            fire(case, self.item(case), "vehicles_secured")


class VehiclesSecured(PermitReport):
    securing: Prose = Field(title=label("How the vehicles are secured"))

    type = "vehicles_secured"
    label = msg("The vehicles are secured")

    def clause(self, case: LineFacts) -> str:
        return case.clauses.securing

    def describe(self, case: LineFacts) -> Text:
        return self.worded(msg("Secured, {work}: {how}", how=self.securing), case)

"""What a period report says. This is `data.json`, a stored format: a change gets a new `format`."""

from datetime import date, datetime
from functools import cached_property
from hashlib import sha256
from typing import Literal, Self

from pydantic import BaseModel, ConfigDict

from common.language import renderer
from common.text import Text
from review.process.paths import EdgeRow


class Part(BaseModel):
    model_config = ConfigDict(extra="forbid")


class Words(Part):
    """Rendered, so that a report that was signed off reads the same in every later release."""

    en: str
    hu: str

    @classmethod
    def of(cls, text: Text) -> Self:
        return cls(en=renderer("en")(text), hu=renderer("hu")(text))

    def in_language(self, language: str) -> str:
        return self.hu if language == "hu" else self.en


class Item(Part):
    at: datetime
    case: str | None = None
    # The rule, the duty or the kind of entry, by its id.
    what: str
    text: Words
    clause: str | None = None
    count: int = 1


class Availability(Part):
    """Seconds within the period. The three causes may overlap."""

    detector_id: str
    detector: Words
    alarms: int
    removed_s: int
    out_of_service_s: int
    silent_s: int
    # Whether its silence would be noticed. If not, only what people reported is known.
    watched: bool
    available_percent: float | None


class DutyRow(Part):
    post_id: str
    post: Words
    duty_id: str
    duty: Words
    count: int
    late: int
    not_done: int
    median_s: float | None
    p90_s: float | None


class VariantRow(Part):
    steps: list[str]
    count: int
    with_breach: int
    median_s: float | None


class PeriodData(Part):
    format: Literal[1] = 1
    first_day: date
    last_day: date
    time_zone: str
    # The period's end, or the time of the report if the period had not ended.
    until: datetime
    ended: bool
    alarms: int
    test_alarms: int
    # Cases whose archive file is missing, or whose record is damaged.
    left_out: list[str]
    breaches: list[Item]
    missed_deadlines: list[Item]
    missed_stops: list[Item]
    precautions: list[Item]
    unreviewed: list[Item]
    rule_changes: list[Item]
    restores: list[Item]
    availability: list[Availability]
    duties: list[DutyRow]
    # How often each step was taken, in their usual order.
    steps: dict[str, int]
    edges: list[EdgeRow]
    variants: list[VariantRow]

    @cached_property
    def body(self) -> str:
        return self.model_dump_json(indent=1)

    @property
    def sha256(self) -> str:
        return sha256(self.body.encode()).hexdigest()

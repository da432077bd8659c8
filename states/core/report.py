"""A report says who may make it, what stands in its way, and what it changes.

The API, the console's forms and the command line are all built from these classes.
"""

from collections.abc import Callable
from datetime import datetime
from typing import Any, ClassVar, Generic, TypeVar

from common.fields import Model
from common.text import Text, either, moment, msg
from states.core.base import AnyCaseBase
from states.core.machine import StateMachine
from states.core.parties import Actor, Party, distinct
from states.core.records import OUR_RULE

C = TypeVar("C", bound=AnyCaseBase)


class Report(Model, Generic[C]):
    type: ClassVar[str]
    label: ClassVar[Text]
    # The journal's sentence, where the label will not do. `arguments` fills its placeholders.
    sentence: ClassVar[Text | None] = None
    # Made by the server itself, never by an account.
    internal: ClassVar[bool] = False
    # It lets something move or happen, so it waits for the spool, and for a restored case's check.
    is_permission: ClassVar[bool] = False
    # From a person, it shows that a restored case is up to date.
    checks_restore: ClassVar[bool] = False
    # It may need an order, so a restored case sends again from then on.
    resumes_sending: ClassVar[bool] = False
    # A permission that somebody waits for, so the logbook shows that it was refused, and why.
    refusal_is_booked: ClassVar[bool] = False
    # The machine whose table has a row for this report's `type`. None: always accepted.
    machine: ClassVar[StateMachine | None] = None
    # The case's method that gives its `reporters`, unless the class overrides those.
    made_by: ClassVar[Callable[..., list[Party]] | None] = None

    @classmethod
    def reporters(cls, case: C) -> list[Party]:
        """Who could make this report now, with some values."""
        return cls.made_by(case) if cls.made_by else []

    def entitled(self, case: C) -> list[Party]:
        """Who may make it with these values."""
        return self.reporters(case)

    def authorize(self, case: C, actor: Actor) -> Text | None:
        if self.internal and actor.role == "system":
            return None
        parties = distinct(self.entitled(case))
        if actor.among(parties):
            return None
        if not parties:
            return msg("Nobody may report this now.")
        return msg("Only this may report it: {who}.", who=either(p.title for p in parties))

    @classmethod
    def preconditions(cls, case: C) -> list[Text]:
        """What is missing, whatever the values: the refusals of its row in its machine."""
        return case.refusals(cls.machine, cls.type) if cls.machine else []

    def validate_values(self, case: C) -> list[Text]:
        """What is wrong with these values now."""
        return []

    @classmethod
    def relevant(cls, case: C) -> bool:
        """Whether to offer it. One that is not offered may still be accepted."""
        return True

    @classmethod
    def suggestions(cls, case: C, actor: Actor) -> dict[str, list[Any]]:
        """Likely values for the form's fields."""
        return {}

    def describe(self, case: C) -> Text:
        """The journal's sentence. Called before `apply`."""
        return self.worded(self.sentence, case) if self.sentence else self.label

    def arguments(self, case: C) -> dict[str, Any]:
        """What its sentences may name: its fields, and whatever a subclass adds."""
        return dict(self)

    def worded(self, text: Text, case: C) -> Text:
        wanted = text.placeholders()
        words = {name: word for name, word in self.arguments(case).items() if name in wanted}
        return text.fill(
            **{n: moment(w) if isinstance(w, datetime) else w for n, w in words.items()}
        )

    def clause(self, case: C) -> str:
        return OUR_RULE

    def journal_fields(self, case: C) -> dict[str, Any]:
        return self.model_dump(mode="json", exclude_none=True)

    def logbook(self, case: C) -> list[str]:
        """The stations whose logbook gets this entry."""
        return case.logbooks()

    def fault_book(self, case: C) -> list[str]:
        """The stations whose fault book gets this entry."""
        return []

    def apply(self, case: C) -> None:
        """Changes the facts. The duties and holds follow from them."""


def by_type(*reports: type[Report[Any]]) -> dict[str, type[Report[Any]]]:
    return {report.type: report for report in reports}


def missing(*checks: tuple[object, Text]) -> list[Text]:
    """The texts of the conditions that do not hold."""
    return [text for holds, text in checks if not holds]

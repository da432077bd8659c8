"""The query of a list of cases, and one page of its answer."""

from pydantic import Field
from sqlalchemy import Connection

from common.fields import LocalTime, Model, Name
from register.cases import search
from states.core.case import AnyCase


class CaseSearch(Model):
    closed: bool | None = None
    detector: Name | None = None
    since: LocalTime | None = None
    until: LocalTime | None = None
    after: Name | None = Field(None, description="`next` of the page before")
    limit: int = Field(50, ge=1, le=200)

    def criteria(self, kind: str) -> search.Criteria:
        fields = self.model_dump(exclude={"detector", "limit"})
        return search.Criteria(kind, subject=self.detector, **fields)

    def page(self, db: Connection, criteria: search.Criteria) -> tuple[list[AnyCase], str | None]:
        """The cases, and the `after` of the next page."""
        found = search.newest(db, criteria, self.limit + 1)
        page = found[: self.limit]
        return page, page[-1].state.id if len(found) > self.limit else None

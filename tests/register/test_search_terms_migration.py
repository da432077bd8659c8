"""Alarms that an earlier release stored are found by what it did not index."""

from importlib import import_module

from alembic.migration import MigrationContext
from alembic.operations import Operations

from register.cases import search
from register.cases.transaction import Transaction
from register.tables.cases import cases, terms
from tests.support.both_databases import database_url  # noqa: F401
from tests.support.story import Railway
from wayside.settings import Settings
from wayside.storage import open_register

migration = import_module("register.migrations.versions.0012_release_2_0")
DETACHED, SEEN = "318066500012", "247442204662"


def test_wagons_and_former_numbers_are_added_and_a_damaged_case_is_passed_over(
    database_url,  # noqa: F811
    tmp_path,
):
    railway = Railway()
    detached, seen, damaged = (railway.open().stop("Szajol") for _ in range(3))
    renumbered = railway.open(train={"number": "45211"})
    detached.report("undertaking", "inspected", vehicle=DETACHED, outcome="vehicle_detached")
    for story in (seen, damaged):
        story.report("undertaking", "inspected", vehicles=[SEEN], outcome="fit")
    renumbered.report("Szajol", "train_renumbered", train="45299")
    settings = Settings(data=tmp_path, database={"url": database_url()})
    with open_register(settings) as database, database.writing() as db:
        for story in railway.stories:
            story.case.entries = story.journal
            Transaction(db).add(story.case, "detector")
        db.execute(terms.delete().where(terms.c.value.in_([DETACHED, SEEN, "45211"])))
        db.execute(cases.update().filter_by(id="A3").values(state=cases.c.state + "}"))
        with Operations.context(MigrationContext.configure(db)):
            migration.add_search_terms()

        def found(**wanted):
            criteria = search.Criteria(**wanted, since=detached.case.state.opened_at)
            return [case.state.id for case in search.newest(db, criteria, 9)]

        assert (found(wagon=DETACHED), found(wagon=SEEN)) == (["A1"], ["A2"])
        assert found(train="45211") == found(train="45299") == ["A4"]

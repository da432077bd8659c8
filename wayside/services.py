"""The one place where the parts are wired together."""

from activities.case_activities import CaseActivities
from activities.register.database import Database
from rulebook.catalogue import load_sites
from rulebook.line import load_lines
from wayside.channels import make_courier
from wayside.desk import Desk
from wayside.engine.link import Engine
from wayside.intake import Intake
from wayside.lines import Lines
from wayside.relay import Relay
from wayside.settings import Settings


class Services:
    def __init__(self, settings: Settings, database: Database, temporal_address: str) -> None:
        self.settings, self.database = settings, database
        self.sites = load_sites(settings.own_sites)
        self.courier = make_courier(settings, database)
        self.engine = Engine(settings.temporal, temporal_address)
        self.relay = Relay(database, self.engine, self.courier)
        self.intake = Intake(database, self.sites, settings.deadlines, self.courier, self.relay)
        self.desk = Desk(database, self.relay, settings.reports_per_minute)
        lines = load_lines(settings.own_lines)
        self.lines = Lines(database, lines, settings.deadlines, self.courier, self.desk)
        self.activities = CaseActivities(
            database, self.courier, settings.delivery.phone_after, settings.delivery.give_up_after
        )
        # Whether this process has a worker that is running.
        self.working = False

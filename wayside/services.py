"""The one place where the parts are wired together."""

from collections.abc import Iterator

from activities.adapters import Adapter
from activities.adapters.gateway import Gateway
from activities.case_activities import CaseActivities
from activities.courier import Courier
from activities.register.database import Database
from rulebook.catalogue import load_sites
from wayside.desk import Desk
from wayside.engine.link import Engine
from wayside.intake import Intake
from wayside.relay import Relay
from wayside.settings import Settings


class Services:
    def __init__(self, settings: Settings, database: Database, temporal_address: str) -> None:
        self.settings, self.database = settings, database
        self.sites = load_sites(settings.own_sites)
        self.courier = Courier(database, [] if settings.training else _adapters(settings))
        self.engine = Engine(settings.temporal, temporal_address)
        self.relay = Relay(database, self.engine, self.courier)
        self.intake = Intake(database, self.sites, settings.deadlines, self.courier, self.relay)
        self.desk = Desk(database, self.relay, settings.reports_per_minute)
        self.activities = CaseActivities(
            database, self.courier, settings.delivery.phone_after, settings.delivery.give_up_after
        )
        # Whether this process has a worker that is running.
        self.working = False


def _adapters(settings: Settings) -> Iterator[Adapter]:
    signalling = settings.signalling
    if signalling.url:
        token = signalling.token.get_secret_value() if signalling.token else None
        yield Gateway(str(signalling.url), token, signalling.timeout)

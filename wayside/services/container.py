"""The one place where the parts are wired together."""

from collections.abc import Callable
from functools import partial

from sqlalchemy import Connection

from activities.case_activities import CaseActivities
from activities.recorder import Recorder
from register.database import Database
from review.evidence.checkpoints import last_in_file
from wayside.auth.refused_tokens import RefusedTokens
from wayside.services.cases.case_service import CaseService
from wayside.services.cases.lines import Lines
from wayside.services.cases.note_forwarder import NoteForwarder
from wayside.services.cases.priority_gate import PriorityGate
from wayside.services.detectors.maintenance import Maintenance
from wayside.services.intake.intake import Intake
from wayside.services.intake.spool.service import Spool
from wayside.services.paperwork.paperwork import PaperworkService
from wayside.services.people.links import LinkService
from wayside.services.people.photos import Photos
from wayside.services.people.replies import Replies
from wayside.services.review.restore_watch import mark_if_lost
from wayside.services.rules.changes import RuleChanges
from wayside.services.rules.files import RuleFolders
from wayside.services.rules.in_force import Following, RulesInForce
from wayside.services.setup.channels import make_delivery
from wayside.services.territories.desks import Desks
from wayside.services.traffic.service import Traffic
from wayside.settings import Settings
from wayside.temporal.case_worker import CaseWorker
from wayside.temporal.client import TemporalClient
from wayside.temporal.encryption import Encrypted
from wayside.temporal.large_payloads import LargePayloads


class Services:
    def __init__(
        self,
        settings: Settings,
        database: Database,
        temporal_address: str,
        history_key: bytes | None = None,
    ) -> None:
        self.settings, self.database = settings, database
        self.rules = RulesInForce(RuleFolders.of(settings), database)
        self.rule_changes = RuleChanges(database, self.rules)
        self.sites = Following(self.rules, lambda rules: rules.sites)
        self.desks = Desks(database, self.rules)
        self.sso = None
        if settings.sso.issuer:
            # Its libraries would make every start a tenth slower.
            from wayside.auth.openid import Provider

            self.sso = Provider(settings.sso)
        self.refused_tokens = RefusedTokens(database)
        self.delivery_service = make_delivery(settings, database)
        if directory := self.delivery_service.directory:
            directory.instead_of = lambda party: self.desks.now.instead_of(party)
        large = LargePayloads(database)
        codec = Encrypted(history_key, large) if history_key else large
        self.temporal = TemporalClient(settings.temporal, temporal_address, codec)
        self.recorder = recorder = Recorder(database, self.delivery_service)
        self.priority_gate = gate = PriorityGate()
        self.forwarder = NoteForwarder(database, self.temporal, recorder.has_notes, gate)
        self.traffic = Traffic(settings, database, self.rules, recorder)
        self.intake = Intake(
            database, self.rules, settings, recorder, gate, self.traffic.match_new_alarm
        )
        self.spool = Spool(settings, database, self.intake, self.delivery_service, recorder)
        self.cases = CaseService(
            database,
            recorder,
            partial(_before_permitting, settings, database, self.spool),
            settings.reports_per_minute,
            settings.archive_folder,
        )
        directory, valid_for = self.delivery_service.directory, settings.links.valid_for
        self.links = LinkService(database, directory, valid_for, settings.console.language)
        self.replies = Replies(database, self.cases, self.links)
        self.photos = Photos(database, self.cases, settings.archive_folder)
        self.lines = Lines(database, self.rules, settings.deadlines, recorder, self.cases)
        self.maintenance = Maintenance(self.intake.rules, recorder)
        self.paperwork = PaperworkService(settings, database, self.sites, self.cases, self.photos)
        self.activities = CaseActivities(
            database,
            recorder,
            self.delivery_service,
            settings.delivery.phone_after,
            settings.delivery.give_up_after,
        )
        self.worker = CaseWorker(self.temporal, self.activities)


async def _before_permitting(
    settings: Settings, database: Database, spool: Spool, id: str
) -> Callable[[Connection], bool]:
    """The result runs in the permission's transaction, and says whether the spool overtook it."""
    is_overtaken = await spool.file_before_permitting(id)

    def check(db: Connection) -> bool:
        # The database may have been restored under this process since the last checkpoint.
        if last := last_in_file(settings.checkpoint_file):
            mark_if_lost(db, last)
        return is_overtaken()

    return check

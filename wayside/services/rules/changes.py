"""Proposing, approving and withdrawing a change to the rules."""

from collections.abc import Callable, Iterator, Mapping
from datetime import datetime
from pathlib import PurePath

from sqlalchemy import Connection

from common.errors import BadInput
from common.fields import printable
from common.names import same
from common.parsing.files import MAX_TOML_BYTES, parse_toml, refuse_faults
from common.text import Text, listed, moment, msg, verbatim
from register import clock, rule_changes
from register.database import LATER, Database
from register.rule_changes import ChangeRecord
from rulebook.authoring.differences import differences, title_of
from rulebook.authoring.limit_checks import holes, remarks
from rulebook.authoring.site_examples import examples_in, failures
from rulebook.rules.history import Change, History, packaged_digest
from rulebook.rules.rule_set import NETWORK, Item, RuleSet, item_of, parse, say_the_same
from rulebook.rules.site import Site
from states.core.parties import Actor
from wayside.auth import access
from wayside.refusals import Refusal
from wayside.services.rules import replay
from wayside.services.rules.in_force import RulesInForce, journal

APPROVERS = ("auditor", "admin")
MAX_PROPOSAL_BYTES = 10_000_000
# A proposal is replayed inside the server. `wayside sites replay` takes every passage.
_REPLAYED_IN_ALL, _LEAST_PER_SITE, _TRAINS_SHOWN = 2000, 100, 20

Edits = dict[Item, str | None]


class RuleChanges:
    def __init__(self, database: Database, rules: RulesInForce) -> None:
        self._database, self._rules = database, rules
        self._packaged = rules.folders.with_packaged

    async def propose(
        self,
        by: Actor,
        files: Mapping[str, str],
        remove: list[str],
        start: datetime | None,
        note: str,
    ) -> ChangeRecord:
        """`files` are texts by their file's name. What none of them states stays as it is."""
        access.require(by, "admin")
        return await self._propose(by, lambda now: _edits(files, remove, now), start, note)

    async def undo(self, by: Actor, id: str) -> ChangeRecord:
        """Proposes the texts that the change replaced."""
        access.require(by, "admin")
        old = await self._database.read(found, id)
        if old.status(clock.now()) not in ("effective", "unapproved"):
            raise Refusal(409, msg("{id} has not taken effect. Withdraw it instead.", id=old.id))
        return await self._propose(by, lambda _: old.before, None, f"← {old.id}")

    async def approve(self, by: Actor, id: str) -> ChangeRecord:
        access.require(by, *APPROVERS)
        record = await self._database.write(lambda db: self._approve(db, by, id), LATER)
        await self._rules.refresh()
        return record

    async def withdraw(self, by: Actor, id: str) -> ChangeRecord:
        access.require(by, *APPROVERS)
        record = await self._database.write(lambda db: _withdraw(db, by, id), LATER)
        await self._rules.refresh()
        return record

    async def _propose(
        self, by: Actor, edits: Callable[[RuleSet], Edits], start: datetime | None, note: str
    ) -> ChangeRecord:
        draft = await self._database.read(self._draft, by, edits, start)

        def store(db: Connection) -> ChangeRecord:
            record = draft.model_copy(update={"id": rule_changes.next_id(db), "note": note})
            rule_changes.store(db, record)
            text = msg("Rule change {id} was proposed: {items}.", id=record.id)
            items = listed(map(title_of, record.texts))
            journal(db, by, record, "proposed", text.fill(items=items))
            return record

        return await self._database.write(store, LATER)

    def _draft(
        self, db: Connection, by: Actor, edits: Callable[[RuleSet], Edits], start: datetime | None
    ) -> ChangeRecord:
        history = _as_of(rule_changes.history(db), start)
        before = history.rules(self._packaged)
        texts = {i: t for i, t in edits(before).items() if not say_the_same(before.texts.get(i), t)}
        if not texts:
            raise Refusal(409, msg("This changes nothing: these are the rules in force."))
        change = Change(
            id="", origin="proposal", texts=texts, packaged=packaged_digest(self._packaged)
        )
        after = self._sound(history, change, before)
        known = before.network_warnings()
        return ChangeRecord(
            **dict(change),
            before={item: before.texts.get(item) for item in texts},
            differences=list(differences(before, after)),
            warnings=[
                *(w for w in after.network_warnings() if w not in known),
                *_remarks(texts, after),
            ],
            replay=list(_replayed(db, before, after)),
            proposed_by=by.name,
            proposed_at=clock.now(),
            wanted_from=start,
        )

    def _sound(self, history: History, change: Change, before: RuleSet) -> RuleSet:
        after = history.after([change], clock.now()).rules(self._packaged)
        known = set(before.contradictions())
        if faults := [fault for fault in after.contradictions() if fault not in known]:
            raise Refusal(422, *faults)
        return after

    def _approve(self, db: Connection, by: Actor, id: str) -> ChangeRecord:
        record, now = found(db, id), clock.now()
        if record.status(now) not in ("proposed", "unapproved"):
            raise Refusal(409, msg("{id} is already approved or withdrawn.", id=record.id))
        if same(by.name, record.proposed_by):
            raise Refusal(403, msg("You proposed this change. A second person must approve it."))
        if not record.effective_at:
            self._require_same_base(rule_changes.history(db), record)
            later = record.wanted_from if record.wanted_from and record.wanted_from > now else None
            record.scheduled_for = later
            record.effective_at = later or rule_changes.now_or_later(db)
        record.approved_by = by.name
        rule_changes.store(db, record)
        text = msg("Rule change {id} was approved. It applies from {time}.", id=record.id)
        journal(db, by, record, "approved", text.fill(time=moment(record.effective_at)))
        return record

    def _require_same_base(self, history: History, record: ChangeRecord) -> None:
        """Refuses a proposal whose files have changed since: it would not do what was shown."""
        history = _as_of(history, record.wanted_from)
        before = history.rules(self._packaged)
        for item, text in record.before.items():
            if not say_the_same(before.texts.get(item), text):
                text_changed = msg("{part} has changed since this was proposed. Propose it again.")
                raise Refusal(409, text_changed.fill(part=title_of(item)))
            if later := [change.id for change in history.waiting if item in change.texts]:
                overwritten = msg(
                    "{id} is approved for later, and would overwrite this. Withdraw it first."
                )
                raise Refusal(409, overwritten.fill(id=later[0]))
        self._sound(history, record, before)


def found(db: Connection, id: str) -> ChangeRecord:
    if not (record := rule_changes.find(db, id)):
        raise Refusal(404, msg("There is no rule change {id}.", id=printable(id[:60])))
    return record


def _as_of(history: History, start: datetime | None) -> History:
    return history.after([], start) if start else history


def _withdraw(db: Connection, by: Actor, id: str) -> ChangeRecord:
    record = found(db, id)
    if record.status(clock.now()) not in ("proposed", "scheduled"):
        text = msg("{id} is withdrawn or has taken effect. Only another change can undo it.")
        raise Refusal(409, text.fill(id=record.id))
    for later in rule_changes.effective(db, record.effective_at) if record.effective_at else ():
        if later.id != record.id and later.scheduled_for and set(later.texts) & set(record.texts):
            text = msg("{id} builds on this change. Withdraw it first.")
            raise Refusal(409, text.fill(id=later.id))
    record.withdrawn_by, record.effective_at = by.name, None
    rule_changes.store(db, record)
    journal(db, by, record, "withdrawn", msg("Rule change {id} was withdrawn.", id=record.id))
    return record


def _edits(files: Mapping[str, str], remove: list[str], now: RuleSet) -> Edits:
    """Raises BadInput with the faults of all the files."""
    edits: Edits = {}
    faults: list[str] = []
    for id in remove:
        if not (named := [item for item in now.texts if id in (item, item.partition("/")[2])]):
            faults.append(f"there is no site or line {printable(id)} to remove")
        edits |= dict.fromkeys(named[:1])
    for name, text in files.items():
        try:
            if (item := _checked(printable(name), text)) in edits:
                raise BadInput(f"{printable(name)}: this change already has {item}")
            edits[item] = text
        except BadInput as error:
            faults += str(error).splitlines()
    if faults:
        raise BadInput(*faults[:50])
    return edits


def _checked(name: str, text: str) -> Item:
    """Checks a proposed file in the same way as `wayside sites check`."""
    if len(text) > MAX_TOML_BYTES:
        raise BadInput(f"{name}: larger than {MAX_TOML_BYTES} bytes")
    content = parse_toml(text, name)
    is_network = "id" not in content and ("lines" in content or PurePath(name).stem == NETWORK)
    kind = NETWORK if is_network else "line" if {"terminus", "junction"} & set(content) else "site"
    if isinstance(site := parse(kind, text, name), Site):
        refuse_faults(name, [*holes(site), *failures(examples_in(content, name), site)])
    return item_of(kind, text, name)


def _remarks(texts: Edits, after: RuleSet) -> Iterator[Text]:
    for id, site in after.sites.items():
        if f"site/{id}" in texts:
            yield from (verbatim(f"{id}: {remark}") for remark in remarks(site))


def _replayed(db: Connection, before: RuleSet, after: RuleSet) -> Iterator[Text]:
    changed = [id for id, site in after.sites.items() if before.sites.get(id, site) != site]
    most = max(_REPLAYED_IN_ALL // max(len(changed), 1), _LEAST_PER_SITE)
    for id in changed:
        compared = replay.compare(db, before.sites[id], after.sites[id], None, most)
        if compared["passages"]:
            yield from replay.in_words(compared, _TRAINS_SHOWN)

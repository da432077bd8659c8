"""The restrictions that the gateway was asked for, and the signals that keep them up to date."""

import json
from datetime import datetime, timedelta
from hashlib import sha256
from typing import Any

from sqlalchemy import Connection, bindparam, false, select

from common.fields import Model
from common.names import fold, may_be_same_train, train_stem
from common.text import Text, msg
from register.delivery.outbox import OutboxItem
from register.tables.cases import cases, holds, outbox, terms
from states.core.case import AnyCase
from states.core.records import Delivery, Hold

_PLACE = "held_place"
# An order that arrives within this time has been sent only once.
_PROMPT = timedelta(seconds=1)

_NAMES: Any = bindparam("names", expanding=True)
_HOLDING = (
    select(cases.c.id, cases.c.train, terms.c.value)
    .join(terms, terms.c.case_id == cases.c.id)
    .where(terms.c.name == _PLACE, cases.c.id != bindparam("own"))
)
_HOLDING_PLACES = _HOLDING.where(terms.c.value.in_(_NAMES))
_HOLDING_IN_CASES = _HOLDING.where(terms.c.case_id.in_(_NAMES))
_ORDERS = select(outbox).where(outbox.c.case_id.in_(_NAMES), outbox.c.tag.is_not(None))
_ORDERS = _ORDERS.where(outbox.c.channel == bindparam("channel"))
_OPEN_WITH_STEM = select(cases.c.id, cases.c.train).where(
    cases.c.closed == false(), cases.c.train_stem == bindparam("stem")
)
_OF_CASE = select(holds.c.body).where(holds.c.case_id == bindparam("id")).order_by(holds.c.key)
_ADD = holds.insert()
_DROP = holds.delete().where(holds.c.case_id == bindparam("id"))


class Standing(Model):
    """A restriction under the key by which the gateway knows it."""

    key: str
    # Its key among the case's holds. Empty if it is to be replaced, or no case asks for it.
    name: str
    signal: dict[str, Any]
    text: Text

    @classmethod
    def new(cls, name: str, hold: Hold, nonce: str) -> "Standing":
        key = f"{name}-{_suffix(nonce, hold.signal)}" if nonce else name
        return cls(key=key, name=name, signal=hold.signal, text=hold.text)

    def order(self, seq: int) -> Delivery:
        return self._delivery(self.key, seq, self.text, self.signal, self.name)

    def renaming(self, hold: Hold, seq: int, nonce: str) -> Delivery:
        """The restriction stays under its key: there must be no moment without it."""
        text = msg("The order now names the train: {hold}", hold=hold.text)
        signal = self.renamed(hold).signal | self._about("train_identified")
        key = f"{self.key}-train-{seq}-{nonce and _suffix(nonce, signal)}"
        return self._delivery(key, seq, text, signal, self.name)

    def renamed(self, hold: Hold) -> "Standing":
        """The train's number is all that a gateway can be asked to change in a restriction."""
        signal = self.signal | {"train": hold.signal.get("train")}
        return self.model_copy(update={"signal": signal, "text": hold.text})

    def end(self, seq: int, nonce: str) -> Delivery:
        text = msg("No longer needed for this case: {hold}", hold=self.text)
        signal = self.signal | self._about("hold_ended")
        return self._delivery(f"{self.key}-ended-{nonce}", seq, text, signal, None)

    def names_another_train(self, hold: Hold) -> bool:
        return self.signal.get("train") != hold.signal.get("train")

    def _about(self, action: str) -> dict[str, str]:
        return {"action": action, "hold": self.key, "was": self.signal["action"]}

    @staticmethod
    def _delivery(
        key: str, seq: int, text: Text, signal: dict[str, Any], tag: str | None
    ) -> Delivery:
        return Delivery(key=key, seq=seq, kind="signal", lines=[text], signal=signal, tag=tag)


def _suffix(nonce: str, signal: dict[str, Any]) -> str:
    """The spool and the register share a nonce, but must share a key only for the same signal.

    Their signals differ when the register knows more, such as the train's new number.
    """
    return sha256(json.dumps([nonce, signal], sort_keys=True).encode()).hexdigest()[:8]


def of_case(db: Connection, id: str) -> list[Standing]:
    return [Standing.model_validate_json(body) for body in db.scalars(_OF_CASE, {"id": id})]


def everywhere(db: Connection) -> list[Standing]:
    bodies = db.scalars(select(holds.c.body).order_by(holds.c.key))
    return [Standing.model_validate_json(body) for body in bodies]


def align(
    db: Connection, case: AnyCase, nonce: str, is_new: bool
) -> tuple[list[Standing], list[Delivery]]:
    """Makes the restrictions those that the case wants. Returns them, and the signals for that."""
    before = [] if is_new else of_case(db, case.state.id)
    after, signals = difference(before, case, nonce)
    if signals:
        _keep(db, case.state.id, after, replacing=bool(before))
    return after, signals


def difference(
    before: list[Standing], case: AnyCase, nonce: str
) -> tuple[list[Standing], list[Delivery]]:
    known, seq = {each.name: each for each in before}, case.state.seq
    after, signals = [], []
    for name, hold in case.state.holds.items():
        if (standing := known.get(name)) is None:
            standing = Standing.new(name, hold, nonce)
            signals.append(standing.order(seq))
        elif standing.names_another_train(hold):
            signals.append(standing.renaming(hold, seq, nonce))
            standing = standing.renamed(hold)
        after.append(standing)
    signals += [each.end(seq, nonce) for each in before if each.name not in case.state.holds]
    return after, signals


def adopt(db: Connection, id: str, ordered: list[Standing]) -> None:
    """Adds restrictions that were ordered from the spool. Each replaces the one of its name."""
    names = {each.name for each in ordered}
    known = [_retired(each) if each.name in names else each for each in of_case(db, id)]
    _keep(db, id, [*known, *ordered])


def distrust(db: Connection, id: str) -> None:
    """The gateway may have ended these keys, so `align` will order each anew and end the old."""
    _keep(db, id, [_retired(each) for each in of_case(db, id)])


def end_later(db: Connection, end: OutboxItem) -> None:
    """For an end that was withdrawn unsent. The next `align` makes it again."""
    signal = dict(end.delivery.signal)
    key, signal["action"] = signal.pop("hold"), signal.pop("was")
    text = Text.model_validate(end.delivery.lines[0].args["hold"])
    adopt(db, end.case_id, [Standing(key=key, name="", signal=signal, text=text)])


def _retired(standing: Standing) -> Standing:
    return standing.model_copy(update={"name": ""})


def _keep(db: Connection, id: str, standing: list[Standing], replacing: bool = True) -> None:
    if replacing:
        db.execute(_DROP, {"id": id})
    if rows := [{"key": s.key, "case_id": id, "body": s.model_dump_json()} for s in standing]:
        db.execute(_ADD, rows)


def never_ordered(db: Connection) -> list[tuple[str, Standing]]:
    """The holds that began while no gateway was set, each with its case's id."""
    ordered = select(outbox.c.key).where(outbox.c.key == holds.c.key).exists()
    rows = db.execute(select(holds.c.case_id, holds.c.body).where(~ordered))
    return [(id, each) for id, body in rows if (each := Standing.model_validate_json(body)).name]


def terms_of(case: AnyCase) -> list[tuple[str, str]]:
    """The search terms by which `others` finds a case for as long as it holds a place."""
    signals = (hold.signal for hold in case.state.holds.values())
    return sorted({(_PLACE, fold(place)) for s in signals for place in s.get("places", [])})


def others(db: Connection, ended: OutboxItem) -> list[dict[str, Any]]:
    """The other cases that hold one of this signal's places, or its train anywhere."""
    signal = ended.delivery.signal
    places = {fold(place): place for place in signal.get("places", [])}
    same_train, own = _of_train(db, ended), signal.get("alarm", ended.case_id)
    found: dict[str, dict[str, Any]] = {}
    for query, names in ((_HOLDING_PLACES, list(places)), (_HOLDING_IN_CASES, same_train)):
        for id, train, place in db.execute(query, {"own": own, "names": names}) if names else ():
            about = {"alarm": id, "train": train, "same_train": id in same_train, "places": []}
            shared = found.setdefault(id, about)["places"]
            if place in places and places[place] not in shared:
                shared.append(places[place])
    return [found[id] for id in sorted(found)]


def may_end(db: Connection, end: OutboxItem, now: datetime, longest_attempt: timedelta) -> bool:
    """A hold may end once its train's orders have arrived and its own cannot be in flight."""
    ids = [end.case_id, *_of_train(db, end)]
    for row in db.execute(_ORDERS, {"names": ids, "channel": end.channel}).all():
        if row.status == "pending":
            return False
        arrived_once = row.status == "sent" and row.tried_at - row.created_at <= _PROMPT
        if not arrived_once and row.key.startswith(end.hold):
            # The last attempt began before the order arrived, or else before this end was made.
            made = select(outbox.c.created_at).where(outbox.c.key == end.key)
            last = row.tried_at if row.status == "sent" else db.scalar(made)
            if abs(now - last) < longest_attempt:
                return False
    return True


def _of_train(db: Connection, item: OutboxItem) -> list[str]:
    if not (train := item.delivery.signal.get("train")):
        return []
    alike = db.execute(_OPEN_WITH_STEM, {"stem": train_stem(train)})
    return [id for id, number in alike if may_be_same_train(number, train)]

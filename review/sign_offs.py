"""Whether a sign-off still stands, and where today's verdicts differ from those it was given on."""

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

from pydantic import BaseModel

from common.text import Text, listed, msg
from review.checker.entries import AnyEntry
from review.checker.verdicts import OUTCOMES, Outcome, Verdict
from states.core.records import Entry

# Reports that change nothing in how the case was handled. If one does lead to an order, a duty or
# an incident, that entry voids the sign-off.
_ASIDES = (
    *("case_linked", "traffic_notice", "composition_matched", "train_passed"),
    *("acknowledged", "note", "phoned", "delivery_failed", "delivery_ended"),
)
_BOOKKEEPING = ("refused", "warning", "upgraded", "reopened", "closed")


def changes_the_handling(entry: AnyEntry) -> bool:
    data = entry.data
    if entry.kind != "report":
        # A duty to phone follows from a message that failed, such as one about an advisory.
        return entry.kind not in _BOOKKEEPING and data.get("duty") != "phone"
    if data.get("type") == "run_changed":
        return bool(data.get("reports") or data.get("withdrawn"))
    return data.get("type") not in _ASIDES


def last_change(entries: Iterable[AnyEntry]) -> int:
    """The number of the last entry that changed the handling."""
    return max((entry.seq or 0 for entry in entries if changes_the_handling(entry)), default=0)


class LatestSignOff(NamedTuple):
    note: Entry
    # The case's entries since, without refused attempts.
    later: list[AnyEntry]

    @property
    def voided_by(self) -> AnyEntry | None:
        return next(filter(changes_the_handling, self.later), None)


def latest(notes: Iterable[Entry], entries: Iterable[AnyEntry]) -> LatestSignOff | None:
    signed = [n for n in notes if n.kind == "signed_off" and isinstance(n.data.get("up_to"), int)]
    if not signed:
        return None
    up_to = signed[-1].data["up_to"]
    return LatestSignOff(
        signed[-1], [e for e in entries if (e.seq or 0) > up_to and e.kind != "refused"]
    )


class SignedVerdict(BaseModel):
    """A verdict as a sign-off stores it. Those that were `not_needed` are left out."""

    rule: str
    outcome: Outcome
    # The numbers of its entries in the journal.
    evidence: list[int] = []
    # Only for a breach or a missed deadline.
    text: Text | None = None


def to_store(verdicts: Iterable[Verdict]) -> list[dict[str, Any]]:
    return [each.model_dump(mode="json", exclude_defaults=True) for each in _signed(verdicts)]


def _signed(verdicts: Iterable[Verdict]) -> list[SignedVerdict]:
    return [
        SignedVerdict(
            rule=verdict.rule,
            outcome=verdict.outcome,
            evidence=[entry.seq for entry in verdict.evidence if entry.seq],
            text=verdict.text if verdict.outcome in ("breach", "late") else None,
        )
        for verdict in verdicts
        if verdict.outcome != "not_needed"
    ]


class Difference(NamedTuple):
    """A rule on which today's checker does not say what the auditor signed."""

    sign_off: Entry
    # None for a sign-off of an earlier release, which stored only how many breaches there were.
    rule: str | None
    title: Text | None
    then: list[Outcome]
    today: list[Outcome]
    # The breaches and missed deadlines that were signed, and are no longer found.
    gone: list[Text]

    def sentences(self) -> list[Text]:
        if self.rule is None:
            text = msg("Breaches at the sign-off: {then}. Today: {today}.")
            return [text.fill(then=len(self.then), today=len(self.today))]
        then, today = (listed(OUTCOMES[o] for o in side) for side in (self.then, self.today))
        text = msg("{rule} (at the sign-off: {then}; today: {today})", then=then, today=today)
        gone = (msg("No longer found: {finding}", finding=finding) for finding in self.gone)
        return [text.fill(rule=self.title or self.rule), *gone]


def differences(signed: LatestSignOff | None, verdicts: Sequence[Verdict]) -> list[Difference]:
    if not signed or signed.voided_by:
        return []
    note, today = signed.note, _signed(verdicts)
    if "verdicts" not in note.data:
        return _in_the_count(note, today)
    then = [SignedVerdict.model_validate(each) for each in note.data["verdicts"]]
    # A duty to phone may be added to a case that is signed off, so it is not compared.
    rules = dict.fromkeys(each.rule for each in (*then, *today) if each.rule != "phone")
    found = []
    for rule in rules:
        old, new = ([each for each in side if each.rule == rule] for side in (then, today))
        if sorted(map(_gist, old)) != sorted(map(_gist, new)):
            title = next((verdict.text for verdict in verdicts if verdict.rule == rule), None)
            gone = [each.text for each in old if each.text and _gist(each) not in map(_gist, new)]
            found.append(Difference(note, rule, title, _outcomes(old), _outcomes(new), gone))
    return found


def _in_the_count(note: Entry, today: list[SignedVerdict]) -> list[Difference]:
    breach: list[Outcome] = ["breach"]
    then, now = note.data.get("breaches", 0), sum(each.outcome == "breach" for each in today)
    return [] if then == now else [Difference(note, None, None, breach * then, breach * now, [])]


def _gist(verdict: SignedVerdict) -> tuple[Outcome, list[int]]:
    """A breach is another one if another entry makes it. Its wording may change freely."""
    return verdict.outcome, verdict.evidence[-1:] if verdict.outcome == "breach" else []


def _outcomes(verdicts: list[SignedVerdict]) -> list[Outcome]:
    return sorted(each.outcome for each in verdicts) or ["not_needed"]

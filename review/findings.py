"""What an audit found, kept on disk until it is printed, since there may be no end of it."""

import asyncio
import json
import tempfile
from collections.abc import Iterable, Iterator
from datetime import datetime
from typing import Any, TextIO

from common.fields import printable
from common.text import local_time
from review.checker.alarm.timeline import TimelineItem
from review.checker.entries import AnyEntry
from review.checker.verdicts import Verdict
from review.evidence.integrity import Examined
from review.sign_offs import Difference

FORMAT = 1


class ItemFile:
    def __init__(self) -> None:
        self._file = tempfile.SpooledTemporaryFile(500_000, "w+")  # noqa: SIM115
        self._count = 0

    def __len__(self) -> int:
        return self._count

    def __iter__(self) -> Iterator[dict[str, Any]]:
        self._file.seek(0)
        return map(json.loads, self._file)

    def add(self, item: dict[str, Any]) -> None:
        self._file.write(json.dumps(item, default=str) + "\n")
        self._count += 1


def verdict_document(case_id: str, verdict: Verdict) -> dict[str, Any]:
    times = {"since": verdict.since, "due_at": verdict.due_at, "done_at": verdict.done_at}
    return {
        "alarm": case_id,
        "rule": verdict.rule,
        "clause": verdict.clause,
        "outcome": verdict.outcome,
        "text": str(verdict.text),
        **{name: at and at.isoformat() for name, at in times.items()},
        "evidence": [_evidence(entry) for entry in verdict.evidence],
    }


def amendment_document(case_id: str, step: TimelineItem) -> dict[str, Any]:
    return {
        "alarm": case_id,
        "in_alarm": step.alarm,
        "seq": step.entry.seq,
        "by": step.entry.actor.name,
        "text": str(step.entry.text).strip(),
        "occurred_at": step.happened.isoformat(),
        "entered_at": step.entered.isoformat(),
        "withdraws": step.withdraws and _evidence(step.withdraws),
        "undoes": [str(breach) for breach in step.undoes],
    }


def difference_document(case_id: str, difference: Difference) -> dict[str, Any]:
    return {
        "alarm": case_id,
        "rule": difference.rule,
        "signed_by": difference.sign_off.actor.name,
        "signed_at": difference.sign_off.at.isoformat(),
        "then": difference.then,
        "today": difference.today,
        "text": " ".join(map(str, difference.sentences())),
    }


def _evidence(entry: AnyEntry) -> dict[str, Any]:
    at, text = entry.at.isoformat(), str(entry.text).strip()
    return {"seq": entry.seq, "at": at, "by": entry.actor.name, "text": text}


class Findings:
    def __init__(self, every_verdict: bool) -> None:
        self.cases = 0
        self.violations, self.missed_deadlines = ItemFile(), ItemFile()
        self.tampering, self.not_archived = ItemFile(), ItemFile()
        self.amendments, self.changed_verdicts = ItemFile(), ItemFile()
        self.verdicts = ItemFile() if every_verdict else None
        self.replay_failures: ItemFile | None = None
        self.about: dict[str, Any] = {}
        self.restores = ItemFile()

    def take_all(self, cases: Iterable[Examined], replay: bool) -> None:
        if replay:
            asyncio.run(self._take_and_replay(cases))
        else:
            for found in cases:
                self._take(found)

    async def _take_and_replay(self, cases: Iterable[Examined]) -> None:
        from review.evidence import replaying

        self.replay_failures, self.about["replayed"] = ItemFile(), 0
        self.about["earlier_runs"] = 0
        for found in cases:
            self._take(found)
            for run, body in found.workflow_runs.items():
                if replaying.is_of_earlier_release(body):
                    self.about["earlier_runs"] += 1
                    continue
                self.about["replayed"] += 1
                if why := await replaying.replay(found.stored.id, body):
                    text = f"Run {run} does not replay: {why}"
                    self.replay_failures.add({"alarm": found.stored.id, "run": run, "text": text})

    def _take(self, found: Examined) -> None:
        id = found.stored.id
        self.cases += bool(found.stored.case)
        files = {"breach": self.violations, "late": self.missed_deadlines}
        for verdict in found.verdicts:
            for items in (files.get(verdict.outcome), self.verdicts):
                if items is not None:
                    items.add(verdict_document(id, verdict))
        for step in found.amendments:
            # Another alarm's is listed under that alarm, unless it changes a verdict of this one.
            if step.alarm == id or step.undoes:
                self.amendments.add(amendment_document(id, step))
        for difference in found.differences:
            self.changed_verdicts.add(difference_document(id, difference))
        for problem in found.problems:
            self.tampering.add(problem.document())
        if found.unarchived:
            self.not_archived.add({"alarm": id, "entries": found.unarchived})

    def clean(self, strict: bool = False) -> bool:
        late = strict and self.missed_deadlines
        return not (self.tampering or self.violations or self.replay_failures or late)

    def write_json(self, out: TextIO) -> None:
        head = {"format": FORMAT, "intact": not self.tampering, "cases": self.cases, **self.about}
        out.write(json.dumps(head)[:-1])
        names = ("violations", "missed_deadlines", "tampering", "not_archived", "amendments")
        for name in (*names, "changed_verdicts", "restores", "replay_failures", "verdicts"):
            if (items := getattr(self, name)) is not None:
                out.write(f', "{name}": [')
                for number, item in enumerate(items):
                    out.write((", " if number else "") + json.dumps(item))
                out.write("]")
        out.write("}\n")

    def write_text(self, out: TextIO) -> None:
        for line in self._lines():
            # A note may hold a line break, which could pass for a line of the audit's own.
            out.write(printable(line.replace("\n", " ").replace("\r", " ")) + "\n")

    def _lines(self) -> Iterator[str]:
        sections = [("Breaches of the instruction", self.violations)]
        sections += [("Our own deadlines missed", self.missed_deadlines)]
        for title, items in [("Verdicts", self.verdicts)] if self.verdicts else sections:
            if items:
                yield title
                for verdict in items:
                    yield from _verdict_lines(verdict)
                yield ""
        if self.amendments:
            yield "Late entries and corrections"
            for amendment in self.amendments:
                yield from _amendment_lines(amendment)
            yield ""
        for title, found in (
            ("Verdicts that differ from the sign-off", self.changed_verdicts),
            ("Tampering", self.tampering),
            ("Replay", self.replay_failures),
        ):
            if found:
                yield title
                yield from (f"  {item['alarm'] or '-'}  {item['text']}" for item in found)
                yield ""
        yield from self._summary()

    def _summary(self) -> Iterator[str]:
        yield "The record is NOT INTACT." if self.tampering else "The record is intact."
        counts = {
            "Cases": self.cases,
            "Breaches of the instruction": len(self.violations),
            "Our own deadlines missed": len(self.missed_deadlines),
            "Late entries and corrections": len(self.amendments),
            "Verdicts that differ from the sign-off": len(self.changed_verdicts),
            "Cases whose history is not all archived yet": len(self.not_archived),
        }
        yield from (restore["text"] for restore in self.restores)
        for title, value in (counts | {_TITLES[n]: v for n, v in self.about.items()}).items():
            spelt = ", ".join(value) or "none" if isinstance(value, list) else value
            yield f"{title}: {('yes' if value else 'no') if isinstance(value, bool) else spelt}"


_TITLES = {
    "case": "The bundle is of",
    "rows": "Journal rows",
    "unsigned_rows": "Rows that no checkpoint by a trusted key covers yet",
    "keys": "Signed by",
    "key_checked": "Held against a key given with --key",
    "archive_files": "Archive files",
    "moved": "Cases that were moved to them",
    "replayed": "Runs replayed",
    "earlier_runs": "Runs of an earlier release, compared with the journal but not replayed",
}


def _when(at: str | None) -> str:
    return local_time(datetime.fromisoformat(at)) if at else "not yet"


def _amendment_lines(step: dict[str, Any]) -> Iterator[str]:
    yield f"  {step['alarm']}  {step['in_alarm']} #{step['seq']} {step['by']}: {step['text']}"
    yield f"      happened {_when(step['occurred_at'])}, entered {_when(step['entered_at'])}"
    if withdrawn := step["withdraws"]:
        yield f"      withdraws #{withdrawn['seq']} {_when(withdrawn['at'])}: {withdrawn['text']}"
    yield from (f"      without it: {breach}" for breach in step["undoes"])


def _verdict_lines(verdict: dict[str, Any]) -> Iterator[str]:
    head = f"  {verdict['alarm']}  {verdict['outcome']}  {verdict['rule']} ({verdict['clause']})"
    yield f"{head}  {verdict['text']}"
    if verdict["due_at"]:
        yield f"      due {_when(verdict['due_at'])}, ended {_when(verdict['done_at'])}"
    for entry in verdict["evidence"] if verdict["clause"] != "our deadline" else ():
        yield f"      #{entry['seq']} {_when(entry['at'])} {entry['by']}: {entry['text']}"

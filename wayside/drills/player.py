"""Plays a scenario's steps through the API, and prints what the server made of each."""

import asyncio
import textwrap
import time
from collections.abc import Collection, Iterator, Mapping
from typing import Any

import httpx

from common.fields import printable
from register import clock
from wayside.drills.scenario import DrillStep, filled

# Journal entries that would only repeat what the timeline has just said.
_QUIET = ("duty_done", "duty_lapsed", "refused")
_WIDTH = 100


class Departure(Exception):
    """The server did not do what the scenario says."""


def narrate(text: str, first: str = "", rest: str = "") -> None:
    lines = textwrap.wrap(printable(text), _WIDTH, initial_indent=first, subsequent_indent=rest)
    print("\n".join(lines), flush=True)


class Player:
    def __init__(
        self,
        http: httpx.AsyncClient,
        tokens: Mapping[str, str],
        pause: float = 0,
        only: Collection[str] | None = None,
    ) -> None:
        """With `only`, it prints no narration, and only entries of those kinds."""
        self._http, self._tokens, self._pause, self._only = http, tokens, pause, only
        self._saved: dict[str, str] = {}
        self._shown: set[tuple[str, int]] = set()
        self._began = time.monotonic()

    async def play(self, steps: list[DrillStep]) -> None:
        for number, written in enumerate(steps, start=1):
            step = written.model_copy(update=filled(written.model_dump(), self._saved, clock.now()))
            if step.say and self._only is None:
                await asyncio.sleep(self._pause)
                print()
                narrate(step.say)
            if step.who:
                await self._act(number, step, step.who)

    async def _act(self, number: int, step: DrillStep, who: str) -> None:
        give_up = time.monotonic() + (step.within if step.get else 0)
        while True:
            answer = await self._http.request(
                "POST" if step.post else "GET",
                str(step.post or step.get),
                json=step.body if step.post else None,
                headers={"Authorization": f"Bearer {self._tokens[who]}"},
            )
            is_json = "json" in answer.headers.get("content-type", "")
            document = answer.json() if is_json else {}
            faults = list(_faults(step, answer, document))
            if not faults:
                break
            if time.monotonic() >= give_up:
                raise Departure(f"step {number}, {step.post or step.get}: {'; '.join(faults)}")
            await asyncio.sleep(0.2)
        self._saved |= {name: str(_at(document, path)) for name, path in step.save.items()}
        if isinstance(document, dict):
            self._show(who, answer.status_code, document)

    def _show(self, who: str, status: int, document: dict[str, Any]) -> None:
        if status >= 400 and self._prints("refused"):
            self._line(who, f"Refused ({status}): {document.get('detail')}")
        elif status == 202 and self._prints("reading"):
            self._line(who, f"{document.get('detector')}: no alarm; kept as a reading.")
        for inner in document.get("outages", []):
            self._show(who, status, inner)
        for entry in document.get("journal", []):
            key = (str(document.get("id")), entry["seq"])
            is_new = entry["seq"] and key not in self._shown
            if is_new and entry["kind"] not in _QUIET and self._prints(entry["kind"]):
                self._shown.add(key)
                lead = f"{key[0]} " if entry["kind"] == "opened" else ""
                self._line(entry["actor"], lead + entry["text"])

    def _prints(self, kind: str) -> bool:
        return self._only is None or kind in self._only

    def _line(self, who: str, text: str) -> None:
        margin = f"{time.monotonic() - self._began:6.1f} s  {who:<20} "
        narrate(text, margin, " " * len(margin))


def _faults(step: DrillStep, answer: httpx.Response, document: Any) -> Iterator[str]:
    if answer.status_code != step.status if step.status else not answer.is_success:
        detail = _at(document, "detail") or ""
        yield f"expected {step.status or 'success'}, got {answer.status_code} {detail}".strip()
        return
    if step.until and all(e["kind"] != step.until for e in _at(document, "journal") or []):
        yield f"no journal entry of the kind {step.until}"
    for path, wanted in step.expect.items():
        if (found := _at(document, path)) != wanted:
            yield f"{path} is {found!r}, not {wanted!r}"
    yield from (f"no {path} to save" for path in step.save.values() if _at(document, path) is None)


def _at(document: Any, path: str) -> Any:
    for key in path.split("."):
        if isinstance(document, list) and key.isdecimal() and int(key) < len(document):
            document = document[int(key)]
        else:
            document = document.get(key) if isinstance(document, dict) else None
    return document

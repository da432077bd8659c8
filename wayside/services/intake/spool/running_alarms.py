"""A local copy of the alarms whose trains are running, for a start without the database."""

import asyncio
from contextlib import suppress
from datetime import datetime, timedelta
from typing import Literal

from pydantic import ValidationError

from common.atomic_files import write_atomically
from common.fields import Model
from register import clock
from register.access.accounts import digest
from register.delivery.holds import Standing
from states.alarm.case import AlarmCase
from states.alarm.state import AlarmRules
from wayside.services.intake.spool.known_cases import KnownCases, Remembered
from wayside.settings import Settings


class _Alarm(Model):
    state: str
    # Its place in the copy's `rules`, which many alarms share.
    rules: int
    changed_at: datetime
    standing: list[Standing]


class _Copy(Model):
    format: Literal[1] = 1
    # A hash of the database's URL, so that another register's trains are not stopped.
    of_register: str
    rules: list[str]
    alarms: list[_Alarm]


class RunningAlarms:
    def __init__(self, settings: Settings, known: KnownCases) -> None:
        self._path = settings.data / "spool" / "running.json"
        self._register, self._known = digest(settings.database_url), known
        self._is_loaded = False
        self._saved: list[Remembered] | None = None

    def load_once(self) -> None:
        if self._is_loaded:
            return
        self._is_loaded = True
        with suppress(OSError, ValidationError):
            copy = _Copy.model_validate_json(self._path.read_bytes())
            rules = [AlarmRules.model_validate_json(each) for each in copy.rules]
            for alarm in copy.alarms if copy.of_register == self._register else ():
                case = AlarmCase.from_json(alarm.state, rules[alarm.rules])
                case.now = alarm.changed_at
                # After longer than this, its number may be another train's.
                if clock.now() - case.now < timedelta(seconds=case.rules.same_run_within):
                    self._known.presume(case, alarm.standing)

    async def save(self) -> None:
        if self._is_loaded and (running := self._known.running()) != self._saved:
            await asyncio.to_thread(self._write, running)
            self._saved = running

    def _write(self, running: list[Remembered]) -> None:
        rules = list({each.rules.stored for each in running})
        alarms = [
            _Alarm(
                state=each.state,
                rules=rules.index(each.rules.stored),
                changed_at=each.changed_at,
                standing=each.standing,
            )
            for each in running
        ]
        copy = _Copy(of_register=self._register, rules=rules, alarms=alarms)
        self._path.parent.mkdir(0o700, exist_ok=True)
        write_atomically(self._path, copy.model_dump_json().encode())

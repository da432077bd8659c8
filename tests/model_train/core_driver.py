"""The model's way into the pure core, and into the audit's checker."""

from review.checker import judge
from review.checker.record import Record
from rulebook.intake.parse_alarm import parse_alarm
from states.alarm.machines import RELEASE
from states.alarm.state import AlarmRules
from tests.model_train.driver import Answer, Case, Duty
from tests.model_train.journey import travel
from tests.model_train.long_line import journey as long_line
from tests.model_train.long_line import line
from tests.support.story import AlarmStory, Railway, Story, sites


class _Alarm(AlarmStory):
    def __init__(self, railway, message):
        self.railway, self.message, self.sites = railway, message, railway.sites
        # Each entry's place among those of all the alarms, as the register's journal has it.
        self.rows = {}
        passage = parse_alarm(message, self.sites, self.now)
        rules = AlarmRules(site=self.sites[message["detector"]])
        railway.admit(passage, rules, lambda case: Story.__init__(self, case))
        railway.stories.append(self)

    def keep(self, case):
        for entry in case.entries:
            self.railway.rows += 1
            self.rows[entry.seq] = self.railway.rows
        if self.railway.through_json:
            super().keep(case)
        else:
            self.case = case
            self.journal += case.entries
            self.case.entries, self.case.deliveries = [], []


class CoreDriver:
    """With `through_json`, each state is stored and read back as the server does. That is slow."""

    def __init__(self, through_json=False, sites=sites):
        self._railway, self._alarms = Railway(), {}
        self._railway.through_json, self._railway.rows = through_json, 0
        self._railway.sites = sites()

    def now(self):
        return self._railway.now

    def wait(self, seconds):
        self._railway.wait(seconds)

    def send(self, alarm):
        for id, known in self._alarms.items():
            if all(known.message[name] == alarm[name] for name in ("detector", "passage")):
                known.repeat(*alarm["findings"])
                return id
        new = _Alarm(self._railway, alarm)
        self._alarms[new.case.state.id] = new
        return new.case.state.id

    def report(self, id, who, report):
        alarm = self._alarms[id]
        verdict = alarm.attempt(who, **report)
        if verdict.reasons:
            return Answer(False, " ".join(map(str, verdict.reasons)))
        reports = (entry for entry in reversed(alarm.journal) if entry.kind == "report")
        entry = next(entry for entry in reports if entry.data["type"] == report["type"])
        return Answer(True, str(entry.text), entry.seq)

    def case(self, id):
        alarm = self._alarms[id]
        case = alarm.case
        duties = [
            Duty(duty.name, _account(duty.owner), duty.report, duty.values)
            for duty in case.open_duties()
        ]
        released = case.at(RELEASE) == "released"
        return Case(case.state.run.id, bool(case.state.closed_at), released, alarm.stops(), duties)

    def stories(self):
        return list(self._alarms.values())

    def breaches(self, ids):
        """The rules that the audit's checker finds broken in these alarms' journals."""
        return [
            verdict.rule
            for id in ids
            for verdict in judge(
                self._record(id, [self._record(o) for o in self._alarms if o != id])
            )
            if verdict.outcome == "breach"
        ]

    def _record(self, id, others=()):
        alarm = self._alarms[id]
        rules = _snapshot(alarm.case.rules)
        return Record(id, "alarm", rules, alarm.journal, self.now(), others, alarm.rows)


def through_the_core(random, through_json=False, audit=True):
    driver = CoreDriver(through_json)
    outcome = travel(driver, random)
    if audit:
        outcome.check_verdict(driver.breaches(outcome.alarms))
    return outcome


def along_the_long_line(random):
    return long_line.travel(CoreDriver(sites=line.sites), random)


_snapshots = {}


def _snapshot(rules):
    if rules.site.id not in _snapshots:
        _snapshots[rules.site.id] = rules.model_dump(mode="json")
    return _snapshots[rules.site.id]


def _account(party):
    return party.name if party.role == "station" else party.role

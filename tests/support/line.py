"""The branch line, in the pure core and through a server."""

from datetime import timedelta
from functools import cache

from rulebook.rules.line import load_lines
from states.core.deadlines import Deadlines
from states.line.case import LineCase
from states.line.state import LineRules
from tests.support.story import START, Story

CONTROLLER, JUNCTION, TERMINUS = "Zalaszentiván", "Zalabér-Batyk", "Zalaszentgrót"
PATH = "/api/v1/lines/zalaszentgrot"
CALLER = {"driver": "the driver", "depot": "Zalaegerszeg", "phone": "+36 30 000 0000"}
WORKER = {"leader": "the points worker", "phone": "+36 30 000 0001", "area": "points 2 to 8"}


@cache
def packaged_line():
    return load_lines()["zalaszentgrot"]


def line_with(**readings):
    content = packaged_line().model_dump(mode="json")
    for name, value in readings.items():
        content["readings"][name]["value"] = value
    return type(packaged_line()).model_validate(content)


class LineStory(Story):
    """`do` and `cannot` are the controller's reports."""

    def __init__(self, deadlines=None, **readings):
        rules = LineRules(line=line_with(**readings), deadlines=Deadlines(**deadlines or {}))
        self.first_rules = rules
        super().__init__(LineCase.open("L1", rules, START))

    def do(self, type, **fields):
        return self.report(CONTROLLER, type, **fields)

    def cannot(self, type, outcome="refused", **fields):
        return self.refusal(CONTROLLER, type, outcome, **fields)

    def at(self, minutes=0):
        return (self.now + timedelta(minutes=minutes)).isoformat()

    def check_in(self, train, place=JUNCTION, **more):
        return self.do("checked_in", train=train, place=place, **CALLER, **more)

    def authorise(self, train, place=JUNCTION, **more):
        return self.check_in(train, place).do("authorised", train=train, **more)

    def send(self, train, place=JUNCTION, **more):
        return self.authorise(train, place, **more).do("departed", train=train)

    def arrive(self, train, **more):
        return self.do("arrived", train=train, at=self.at(), **more)

    def give_order(self, train, purpose="general"):
        self.do("order_written", train=train, purpose=purpose, text="Run with caution.")
        return self.do("order_handed_over", place="Ukk", reported_by="Ukk's controller")

    def maintain(self, minutes=60):
        return self.do("maintenance_permitted", place=TERMINUS, ends_at=self.at(minutes), **WORKER)

    def shunt(self, place=TERMINUS, **more):
        return self.do("shunting_permitted", place=place, leader="the shunter", **more)

    def close(self):
        self.report("line_dispatcher", "closure_consented", place="open line", area="10+00-20+00")
        return self.do("closure_permitted", leader="the foreman", ends_at=self.at(120))

    def fault(self, kind, place=TERMINUS):
        return self.do("fault_reported", kind=kind, place=place, text="It does not work.")

    def owes(self):
        return sorted(name for name, _ in self.owed())

    def violations(self):
        return " ".join(str(entry.text) for entry in self.entries("violation"))

    @property
    def holders(self):
        return [train.number for train in self.case.holders()]


class LineClient:
    def __init__(self, server):
        self.server = server

    def attempt(self, type, who=CONTROLLER, key=None, **fields):
        headers = {"Idempotency-Key": key} if key else {}
        body = {"type": type, **fields}
        return self.server.call(who, "POST", f"{PATH}/reports", headers, json=body)

    def do(self, type, **fields):
        answer = self.attempt(type, **fields)
        assert answer.status_code == 200, answer.text
        return answer.json()

    def cannot(self, type, **fields):
        answer = self.attempt(type, **fields)
        assert answer.status_code == 409, answer.text
        return answer.json()["detail"]

    def check_in(self, train, place=JUNCTION, **more):
        return self.do("checked_in", train=train, place=place, **CALLER, **more)

    def get(self, **query):
        answer = self.server.call("auditor", "GET", PATH, params=query)
        assert answer.status_code == 200, answer.text
        return answer.json()

    def whole_journal(self):
        page = self.get()
        entries = page["journal"]
        while page["earlier"]:
            page = self.get(before=page["earlier"])
            entries = page["journal"] + entries
        return entries

"""A line never closes, so edited rules have to reach it as an event."""

from common.text import Text, msg
from states.core.report import Report
from states.line.facts import LineFacts
from states.line.state import LineRules


class RulesChanged(Report[LineFacts]):
    rules: LineRules

    type = "rules_changed"
    label = msg("The line file or the deadlines were edited.")
    internal = True

    @staticmethod
    def is_news(case: LineFacts, rules: LineRules) -> bool:
        awaited = case.state.next_line or case.line
        return (awaited, case.rules.deadlines) != (rules.line, rules.deadlines)

    def describe(self, case: LineFacts) -> Text:
        if self.rules.line == case.line or case.at_rest():
            return self.label
        return msg("The line file was edited. It takes effect once no train or permit is left.")

    def apply(self, case: LineFacts) -> None:
        """No train or permit changes rules half way. A deadline can safely change at once."""
        line = self.rules.line if case.at_rest() else case.line
        case.state.next_line = None if line == self.rules.line else self.rules.line
        case.state.next_version = self.rules.version if case.state.next_line else None
        version = (case.rules if line == case.line else self.rules).version
        now_in_force = LineRules(line=line, deadlines=self.rules.deadlines, version=version)
        if now_in_force != case.rules:
            case.adopt(now_in_force)

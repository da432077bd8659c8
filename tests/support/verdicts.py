"""Asks the checker about a story."""

from wayside.review.checker import judge
from wayside.review.checker.record import Record


def verdicts(story, entries=None):
    """`entries` stands in for the story's journal, to judge a doctored one."""
    case = story.case
    rules = case.rules.model_dump(mode="json")
    return judge(Record(case.state.id, case.kind, rules, entries or story.journal, story.now))


def rules_with(outcome, story, entries=None):
    return {verdict.rule for verdict in verdicts(story, entries) if verdict.outcome == outcome}

"""A plan as plain JSON, for the command line and the API."""

from collections.abc import Callable, Iterable
from typing import Any

from pydantic import BaseModel

from common.text import Text
from rulebook.findings.alarm import Alarm
from rulebook.plans.plan import Plan
from rulebook.plans.running import Running, times_to_places
from rulebook.plans.wording import explain
from rulebook.rules.site import Site

Render = Callable[[Text], str]


def plan_document(
    plan: Plan,
    alarm: Alarm,
    site: Site,
    render: Render = str,
    warnings: Iterable[Text] = (),
    running: Running | None = None,
) -> dict[str, Any]:
    """Every sentence is a string made by `render`. `warnings` join the plan's own."""
    fields = {
        "detector": site.id,
        "passage": alarm.passage,
        **vars(plan),
        "instructions": list(explain(plan, alarm, site)),
        "times": [
            time._asdict() for time in times_to_places(plan, alarm, site, running or Running())
        ],
    }
    sentences = dict.fromkeys(render(warning) for warning in (*warnings, *plan.warnings))
    document = {name: _plain(value, render) for name, value in fields.items()}
    return document | {"warnings": list(sentences)}


def _plain(node: Any, render: Render) -> Any:
    if isinstance(node, list):
        return [_plain(child, render) for child in node]
    if isinstance(node, dict):
        return {name: _plain(child, render) for name, child in node.items()}
    if node is None or isinstance(node, (str, int, float)):
        return node
    if isinstance(node, Text):
        return render(node)
    return _plain(vars(node), render) if isinstance(node, BaseModel) else node

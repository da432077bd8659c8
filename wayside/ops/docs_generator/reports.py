"""The page of reports: each one that an account can make, with its fields."""

from typing import Any

from states.core.report import Report
from states.kinds import KINDS

_INTRODUCTION = """\
# Reports

A report is `{"type": …}` plus its fields. Fields in bold are required, and `/openapi.json` has
their types and limits. A case's `actions` lists the reports that the caller can make now.
"""


def reports_page() -> str:
    kinds = {
        name: _kind([report for report in kind.reports.values() if not report.internal])
        for name, kind in KINDS.items()
    }
    common = [line for line in kinds["alarm"] if line and all(line in k for k in kinds.values())]
    lines = [_INTRODUCTION, "## Every kind\n", *common, ""]
    for name, own in kinds.items():
        lines += [f"## Kind `{name}`\n", *(line for line in own if line not in common), ""]
    return "\n".join(lines)


def _kind(reports: list[type[Report[Any]]]) -> list[str]:
    fields = {report: _fields(report) for report in reports}
    filled = [each for each in fields.values() if each]
    shared = [field for field in filled[0] if all(field in each for each in filled)]
    lines = []
    if shared:
        bare = ", ".join(f"`{report.type}`" for report in reports if not fields[report])
        but = f" but {bare}" if bare else ""
        lines.append(f"Every report of this kind{but} also takes {', '.join(shared)}.\n")
    for report, each in fields.items():
        own = ", ".join(field for field in each if field not in shared)
        lines.append(f"- `{report.type}`: {report.label}" + (f" ({own})" if own else ""))
    return lines


def _fields(report: type[Report[Any]]) -> list[str]:
    return [
        f"**`{name}`**" if field.is_required() else f"`{name}`"
        for name, field in report.model_fields.items()
    ]

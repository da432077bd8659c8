"""`wayside plan`: what to do about each alarm in a file, and why."""

import json
import sys
from collections.abc import Iterator, Mapping
from datetime import UTC, datetime

import typer

from common.errors import BadInput, located, reasons
from common.fields import printable
from common.language import Render, renderer
from common.parsing.json_input import JsonItem, json_entries
from common.text import Text, decimal, moment, msg
from rulebook.findings.alarm import Alarm, Passage
from rulebook.instructions.citations import cited
from rulebook.intake.parse_alarm import parse_alarm
from rulebook.plans.plan import Plan
from rulebook.plans.plan_document import plan_document
from rulebook.plans.planning import make_plan
from rulebook.plans.running import Running, times_to_places
from rulebook.plans.wording import describe_finding, explain
from rulebook.rules.site import Site
from wayside.cli.inputs import STANDARD_INPUT, read_input

MAX_FILE_BYTES = 50_000_000
SOME_REFUSED = 1


def print_plans(
    file: str, sites: Mapping[str, Site], running: Running, as_json: bool, language: str
) -> None:
    render = renderer(language)
    try:
        _print_plans(file, sites, running, as_json, render)
    except BadInput as error:
        raise BadInput(*map(render, reasons(error))) from error


def _print_plans(
    file: str, sites: Mapping[str, Site], running: Running, as_json: bool, render: Render
) -> None:
    source = msg("standard input") if file == STANDARD_INPUT else file
    planned = refused = 0
    for entry in json_entries(read_input(file, MAX_FILE_BYTES)):
        try:
            answer = _answer(entry, sites, running, as_json, render)
        except BadInput as error:
            refused += 1
            place = msg("{file}, line {line}", file=source, line=entry.line)
            for reason in reasons(located(place, error)):
                print(f"wayside: {render(reason)}", file=sys.stderr)
        else:
            print(f"\n{answer}" if planned and not as_json else answer)
            planned += 1
    if not planned:
        empty, useless = msg("{file}: no alarm in it"), msg("{file}: no alarm could be planned")
        raise BadInput((useless if refused else empty).fill(file=source))
    if refused:
        counts = msg("{planned} planned, {refused} refused", planned=planned, refused=refused)
        print(f"wayside: {render(counts)}", file=sys.stderr)
        raise typer.Exit(SOME_REFUSED)


def _answer(
    entry: JsonItem, sites: Mapping[str, Site], running: Running, as_json: bool, render: Render
) -> str:
    if entry.fault:
        raise BadInput(entry.fault)
    passage = parse_alarm(entry.value, sites, datetime.now(UTC), live=False)
    site = sites[passage.alarm.detector]
    made = make_plan(passage.alarm, site)
    if as_json:
        document = plan_document(made, passage.alarm, site, render, passage.warnings, running)
        return json.dumps(document)
    times = _times(made, passage.alarm, site, running, render)
    return printable("\n".join((*_in_words(made, passage, site, render), *times)))


def _in_words(made: Plan, passage: Passage, site: Site, render: Render) -> Iterator[str]:
    alarm, number = passage.alarm, passage.alarm.train.number
    train = msg("train {number}", number=number) if number else msg("train not identified")
    yield f"{render(_verdict(made, site))}: {render(train)}"
    where = msg("{site} ({id}), passage {passage}, {time}", site=site.name, id=site.id)
    yield render(where.fill(passage=alarm.passage, time=moment(alarm.detected_at)))
    for finding in alarm.findings:
        yield render(msg("Found: {finding}", finding=describe_finding(finding, site)))
    for warning in (*passage.warnings, *made.warnings):
        yield render(msg("Warning: {warning}", warning=warning))
    for place, step in enumerate(explain(made, alarm, site), start=1):
        yield f"{place:3}. {render(step.text)} [{render(cited(step.clause))}]"
        if step.reading:
            yield "     " + render(msg("Our reading: {reading}", reading=step.reading))


def _times(made: Plan, alarm: Alarm, site: Site, running: Running, render: Render) -> Iterator[str]:
    if not (times := list(times_to_places(made, alarm, site, running))):
        return
    heading = (
        msg("Estimated time from the detector, at the measured {speed} km/h:")
        if alarm.speed_kmh
        else msg("Estimated time from the detector, at an assumed {speed} km/h:")
    )
    yield render(heading.fill(speed=decimal(alarm.speed_kmh or running.speed_kmh)))
    for time in times:
        minutes, seconds = divmod(time.seconds, 60)
        line = msg("{place}: {minutes} min {seconds} s, {km} km", km=decimal(round(time.km, 1)))
        yield "     " + render(line.fill(place=time.place, minutes=minutes, seconds=seconds))


def _verdict(made: Plan, site: Site) -> Text:
    if made.stop:
        return msg("STOP THE TRAIN")
    if not made.graded:
        return msg("NOT GRADED")
    if made.tell_only_levels:
        return msg("NO STOP, PASS THE ALARM ON")
    if made.levels:
        return msg("NO STOP, THE ALARM IS WAIVED")
    return msg("NO ALARM") if site.limits else msg("NO ALARM FROM THE DETECTOR")

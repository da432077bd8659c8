"""Takes the servers through the tours in turn, and prints the worst gap first."""

import asyncio
import re
import secrets
from collections.abc import Callable, Iterable, Mapping
from contextlib import ExitStack, suppress
from functools import partial
from pathlib import Path

from starlette.routing import compile_path

from benchmarks.features import commands, tours
from benchmarks.features.subject import Failed, Subject
from benchmarks.features.turns import Turns
from benchmarks.rig import Rig, show, until_quiet
from benchmarks.years.fill import Size, filled
from tests.support.broker import Broker
from tests.support.server import Release, Server
from tests.support.surface import surface
from wayside.web.console.routes import ROUTERS

ROUNDS, COMMAND_ROUNDS = 5, 2
# Ten years get fewer, since their gaps are wide and their rounds are slow.
ROUNDS_OF_YEARS = 0.6
MOST_SLOWING = 1.1
# A smaller difference, in seconds, is no gap, whatever the ratio.
LEAST_GAP = 0.002

_Times = Mapping[str, list[float]]


async def measure(rig: Rig, release: Path | None, keep: Path | None, only: str) -> None:
    size = Size(2000, 200, 2) if rig.quick else Size()
    years = await asyncio.to_thread(filled, keep or rig.folder / "years", size)
    (rig.folder / "features-broker").mkdir()
    with ExitStack() as stack:
        broker, turns = stack.enter_context(Broker(rig.folder / "features-broker")), Turns()

        def start(name: str, make: Callable[..., Server], data: Path) -> Subject:
            (dropped := rig.folder / f"dropped-{name}").mkdir()
            settings = broker.settings | {"signalling__url": rig.receiver.url}
            settings |= {"mqtt__client_id": name, "mqtt__topic": f"alarms/{name}"}
            settings |= {"folders__line__path": dropped, "folders__line__settle": 0.2}
            settings |= {"signalling__report_token": tours.GATEWAY_TOKEN}
            settings |= {"retention__readings_days": 3650}
            subject = Subject(rig, make(data, **settings), turns, whole_record=data != years)
            with subject.timing("wayside serve"):
                stack.enter_context(subject.server)
            return subject

        subjects = {
            "small": start("small", Server, rig.folder / "small"),
            "years": start("years", Server, years),
        }
        if release:
            subjects["release"] = start("old", partial(Release, str(release)), rig.folder / "old")
        await until_quiet()
        ways = partial(tours.by_other_ways, publish=broker.publish)
        ways.__name__ = tours.by_other_ways.__name__
        for some, rounds in (((*tours.TOURS, ways), ROUNDS), (commands.TOURS, COMMAND_ROUNDS)):
            chosen = [tour for tour in some if re.search(only, tour.__name__)]
            for done in range(1 if rig.quick else rounds):
                resting = None if done < max(1, int(rounds * ROUNDS_OF_YEARS)) else "years"
                taking_part = [each for name, each in subjects.items() if name != resting]
                await _round(chosen, taking_part)
    _show_tables(subjects)
    if not only:
        show("Not timed:", ", ".join(_not_timed(subjects["small"].visited)))


async def _round(chosen: list[Callable[[Subject], None]], subjects: list[Subject]) -> None:
    seed = secrets.randbits(32)
    for subject in subjects:
        subject.begin_round(seed)
    for tour in chosen:
        able = [each for each in subjects if tour.__name__ not in each.failures]
        await asyncio.gather(*(asyncio.to_thread(_take, tour, each) for each in able))


def _take(tour: Callable[[Subject], None], subject: Subject) -> None:
    try:
        with subject.turns, suppress(Failed):
            tour(subject)
    except Exception as error:
        # It is listed under the table, and the other figures are not lost.
        subject.failures[tour.__name__] = repr(error)


def _show_tables(subjects: dict[str, Subject]) -> None:
    small = subjects["small"]
    _show_gaps("A small register, and ten years", small.times, subjects["years"].times, LEAST_GAP)
    for feature in sorted(small.times.keys() - subjects["years"].times.keys()):
        show(f"  {feature}", f"{_usual(small.times[feature]) * 1e3:.1f} ms, small register only")
    if release := subjects.get("release"):
        then, today = ({f: t + s.repeats[f] for f, t in s.times.items()} for s in (release, small))
        ratios = _show_gaps("The release, and today", then, today)
        slower = sum(ratio > MOST_SLOWING for ratio in ratios)
        show(f"Features over {MOST_SLOWING} times", f"{slower} of {len(ratios)}", not slower)
        show("Features or tours that the release lacks:", len(release.failures))
    for name in ("small", "years"):
        for feature, why in subjects[name].failures.items():
            show(f"{feature}, {name}", why, False)


def _show_gaps(title: str, base: _Times, ours: _Times, least_gap: float = 0) -> list[float]:
    """Prints the features that both have, the worst first, and returns their ratios."""
    rows = [(_usual(base[f]), _usual(ours[f]), f) for f in base if base[f] and ours.get(f)]
    rows.sort(key=lambda row: (row[1] - row[0] > least_gap, row[1] / row[0]), reverse=True)
    print(f"\n{title}, in milliseconds; their ratio; and the samples")
    for one, other, feature in rows:
        figures = f"{one * 1e3:9.1f}{other * 1e3:9.1f}{other / one:7.2f}{len(ours[feature]):4}"
        print(f"{figures}  {feature}")
    return [other / one for one, other, _ in rows]


def _usual(times: list[float]) -> float:
    """The lower median, since a first sample also loads code and templates."""
    return sorted(times)[(len(times) - 1) // 2]


def _not_timed(visited: set[str]) -> Iterable[str]:
    names = surface()
    routes = {name for name in names if re.fullmatch(r"[A-Z]+ /\S*", name)}
    routes |= {f"{min(r.methods)} {r.path}" for router in ROUTERS for r in router.routes}
    for route in sorted(routes):
        method, path = route.split()
        paths = (each.split()[1] for each in visited if each.startswith(f"{method} "))
        if not any(map(compile_path(path)[0].match, paths)):
            yield route
    for command in sorted(name for name in names if re.fullmatch(r"wayside( \w+)+", name)):
        if not any(f"{each} ".startswith(f"{command} ") for each in {*visited, "wayside serve"}):
            yield command

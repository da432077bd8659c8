"""Takes the servers through the tours in turn, and prints the worst gap first."""

import asyncio
import re
import secrets
from collections.abc import Callable, Iterable
from contextlib import ExitStack
from functools import partial
from pathlib import Path

from starlette.routing import compile_path

from benchmarks.features import commands, tours
from benchmarks.features.subject import Failed, Subject
from benchmarks.rig import Rig, show, until_quiet
from benchmarks.years.fill import Size, filled
from tests.support.broker import Broker
from tests.support.server import Release, Server
from tests.support.surface import surface
from wayside.web.console.routes import ROUTERS

ROUNDS, COMMAND_ROUNDS = 5, 2
# A smaller difference, in seconds, is no gap, whatever the ratio.
LEAST_GAP = 0.002


async def measure(rig: Rig, release: Path | None, keep: Path | None, only: str) -> None:
    size = Size(2000, 200, 2) if rig.quick else Size()
    years = await asyncio.to_thread(filled, keep or rig.folder / "years", size)
    (rig.folder / "features-broker").mkdir()
    with ExitStack() as stack:
        broker = stack.enter_context(Broker(rig.folder / "features-broker"))

        def start(name: str, make: Callable[..., Server], data: Path) -> Subject:
            (dropped := rig.folder / f"dropped-{name}").mkdir()
            settings = broker.settings | {"signalling__url": rig.receiver.url}
            settings |= {"mqtt__client_id": name, "mqtt__topic": f"alarms/{name}"}
            settings |= {"folders__line__path": dropped, "folders__line__settle": 0.2}
            settings |= {"signalling__report_token": tours.GATEWAY_TOKEN}
            settings |= {"retention__readings_days": 3650}
            subject = Subject(rig, make(data, **settings), whole_record=data != years)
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
            for _ in range(1 if rig.quick else rounds):
                await asyncio.to_thread(_round, chosen, list(subjects.values()))
    _show_table(subjects)
    if not only:
        show("Not timed:", ", ".join(_not_timed(subjects["small"].visited)))


def _round(chosen: list[Callable[[Subject], None]], subjects: list[Subject]) -> None:
    seed = secrets.randbits(32)
    for subject in subjects:
        subject.begin_round(seed)
    for tour in chosen:
        for subject in (each for each in subjects if tour.__name__ not in each.failures):
            try:
                tour(subject)
            except Failed:
                continue
            except Exception as error:
                # It is listed under the table, and the other figures are not lost.
                subject.failures[tour.__name__] = repr(error)


def _show_table(subjects: dict[str, Subject]) -> None:
    rows = []
    for feature in subjects["small"].times:
        small, years, release = (
            _usual(subjects[name].times.get(feature)) if name in subjects else None
            for name in ("small", "years", "release")
        )
        pairs = (small, release), (years, small)
        ratios = [ours / base if ours and base else None for ours, base in pairs]
        gaps = [ours / base for ours, base in pairs if ours and base and ours - base > LEAST_GAP]
        cells = [
            *(f"{seconds * 1e3:9.1f}" if seconds else f"{'-':>9}" for seconds in (release, small)),
            f"{years * 1e3:9.1f}" if years else f"{'-':>9}",
            *(f"{ratio:9.2f}" if ratio else f"{'-':>9}" for ratio in ratios),
        ]
        rows.append((max(gaps, default=0), small, f"{''.join(cells)}  {feature}"))
    print("Milliseconds, then today over the release, and ten years over a small register")
    print("".join(f"{title:>9}" for title in ("release", "small", "years", "/release", "/small")))
    print("\n".join(line for *_, line in sorted(rows, reverse=True)))
    for name in ("small", "years"):
        for feature, why in subjects[name].failures.items():
            show(f"{feature}, {name}", why, False)
    if "release" in subjects:
        show("Features or tours that the release lacks:", len(subjects["release"].failures))


def _usual(times: list[float] | None) -> float | None:
    """The lower median, since a first sample also loads code and templates."""
    return sorted(times)[(len(times) - 1) // 2] if times else None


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

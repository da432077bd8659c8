"""Seeded journeys of the model train, through outages, lost answers, restores and clock steps."""

import asyncio
import shutil
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from random import Random
from tempfile import TemporaryDirectory

from tests.model_train.journey import Journey
from tests.model_train.story import Dice
from tests.simulation.driver import FaultyDriver
from wayside.settings import Settings
from wayside.storage import open_register


@cache
def _empty_register():
    """Copying one is quicker than migrating one. The folder lasts as long as the process."""
    folder = TemporaryDirectory()
    with open_register(Settings(data=Path(folder.name, "empty"))):
        return folder


@contextmanager
def _new_data_folder():
    """Always at one path, so that the journeys share an engine."""
    root = Path(_empty_register().name)
    try:
        yield shutil.copytree(root / "empty", root / "journey" / "data")
    finally:
        shutil.rmtree(root / "journey")


def simulate(seed, often=None):
    """Returns the story and the faults that struck. Raises `Fault`, with the story so far."""
    with _new_data_folder() as data, asyncio.Runner() as runner:
        driver = FaultyDriver(data, Dice(Random(f"faults {seed}")), runner, often)
        journey = Journey(driver, Dice(Random(seed)), 0)
        driver.is_up_to_date = lambda: journey.keyboard.up_to_date
        driver.tell = journey.story.add
        try:
            with driver.serving():
                journey.run()
        except Exception as fault:
            fault.add_note(f"Seed {seed}\n{journey.story}")
            raise
        return journey.story, driver.faults

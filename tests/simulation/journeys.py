"""Seeded journeys of the model train, through outages, lost answers, restores and clock steps."""

import asyncio
import shutil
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
    with open_register(Settings(data=Path(folder.name))):
        return folder


def simulate(seed, often=None):
    """Returns the story and the faults that struck. Raises `Fault`, with the story so far."""
    with TemporaryDirectory() as folder, asyncio.Runner() as runner:
        data = shutil.copytree(_empty_register().name, Path(folder, "data"))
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

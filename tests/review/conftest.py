import shutil

import pytest

from benchmarks.registers import fill_register


@pytest.fixture(scope="session")
def pristine(tmp_path_factory):
    """A data folder with six closed cases and their histories, and the cases' ids."""
    data = tmp_path_factory.mktemp("pristine") / "data"
    return data, fill_register(data, 6)


@pytest.fixture
def data(pristine, tmp_path):
    return shutil.copytree(pristine[0], tmp_path / "data")


@pytest.fixture
def ids(pristine):
    return pristine[1]

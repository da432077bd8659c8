import subprocess
import sys
import zipfile

from tests.common.catalogues import PACKAGES
from tests.support.server import ROOT, environment


def test_the_demo_plays_from_a_wheel_outside_the_checkout(tmp_path):
    build = [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path]
    subprocess.run(build, cwd=ROOT, check=True, capture_output=True)
    [wheel] = tmp_path.glob("*.whl")
    with zipfile.ZipFile(wheel) as packed:
        packed.extractall(tmp_path / "site")
        names = set(packed.namelist())
    for package in PACKAGES:
        files = (path for path in (ROOT / package).rglob("*.*") if path.suffix != ".pyc")
        assert {path.relative_to(ROOT).as_posix() for path in files} <= names

    demo = subprocess.run(
        [sys.executable, "-m", "wayside", "demo", "--no-stay", "--port", "0"],
        cwd=tmp_path,
        env=environment({}) | {"PYTHONPATH": str(tmp_path / "site")},
        capture_output=True,
        text=True,
        timeout=300,
    )
    assert demo.returncode == 0, demo.stderr
    assert "The inspection has not been reported." in demo.stdout
    assert "The train is released." in demo.stdout

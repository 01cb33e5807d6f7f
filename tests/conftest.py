import os
import shutil
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from gpu_sa.backends.driver import find_gpus, simulated
from gpu_sa.cli.main import main
from gpu_sa.engine import checkpoint
from gpu_sa.host.errors import BackendError

from .support.servers import osrm_programs
from .support.town import write_town

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


def pytest_addoption(parser):
    parser.addoption("--require-gpu", action="store_true", help="fail without one, do not skip")


def pytest_ignore_collect(collection_path, config):
    """A machine with a GPU may lack the packages that all other tests import."""
    is_test = collection_path.name.startswith("test_")
    if config.option.markexpr == "gpu" and is_test and collection_path.parent.name != "gpu":
        return True
    return None


def pytest_runtest_setup(item):
    if item.get_closest_marker("gpu"):
        try:
            if simulated():
                raise BackendError("the simulator is no GPU")
            find_gpus()
        except BackendError as error:
            if item.config.getoption("require_gpu"):
                pytest.exit(f"there is no GPU to test: {error}", returncode=2)
            pytest.skip(str(error))


@pytest.fixture(scope="session")
def benchmarks():
    """The folder of published instances, laid out as docs/benchmarks.md describes."""
    if not (folder := os.environ.get("GPU_SA_BENCHMARKS")):
        pytest.skip("GPU_SA_BENCHMARKS is not set")
    return Path(folder).resolve()


@pytest.fixture(scope="session", autouse=True)
def _own_cache(tmp_path_factory):
    os.environ["GPU_SA_CACHE"] = str(tmp_path_factory.mktemp("cache"))


@pytest.fixture(scope="session")
def town(tmp_path_factory):
    """A made-up extract, for tests that have OSRM's programs."""
    pytest.importorskip("osmium")
    osrm_programs()
    return write_town(tmp_path_factory.mktemp("town") / "town.osm.pbf")


@pytest.fixture
def cli(capsys, tmp_path, monkeypatch):
    """Runs a command in an empty folder; gives its status, output and messages."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        status = main([str(argument) for argument in arguments])
        return status, *capsys.readouterr()

    return run


@pytest.fixture
def every_save(monkeypatch, tmp_path):
    """Saves at every chance, and keeps a copy of each."""
    copies = []

    def save(self, state):
        self.save(state)
        copies.append(shutil.copy(self.path, tmp_path / f"{len(copies)}.copy"))

    monkeypatch.setattr(checkpoint.Checkpoint, "save_if_due", save)
    return copies

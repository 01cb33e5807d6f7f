import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from gpu_sa.cli.main import main
from gpu_sa.engine.workers.driver import find_gpus, simulated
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


def pytest_runtest_setup(item):
    if item.get_closest_marker("gpu"):
        try:
            find_gpus()
        except BackendError as error:
            pytest.skip(str(error))
        if simulated():
            pytest.skip("the simulator is no GPU")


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

import gc
from datetime import timedelta

import pytest
from _pytest import runner
from django.db.models import F
from urllib3.util import connection

from dashboard.demo.orgfile import world_from_dict
from dashboard.github import pacer, transport
from dashboard.github.hosts import Host
from dashboard.models import Snapshot
from dashboard.services import background
from dashboard.services.changes.sending import attempt
from dashboard.services.sync import batching, org_sync
from tests.support.acme import acme
from tests.support.clock import Clock
from tests.support.direct_calls import DirectSimulator
from tests.support.history import WITH_AUDIT_LOG
from tests.support.visitor import Visitor

pytest.register_assert_rewrite("tests.support.stress")
LAG_PAUSES = attempt.LAG_PAUSES


def pytest_addoption(parser):
    parser.addoption("--sweeps", action="store_true", help="also run the tests marked sweep")


def pytest_collection_modifyitems(config, items):
    if not config.getoption("sweeps"):
        sweeps = {item for item in items if item.get_closest_marker("sweep")}
        config.hook.pytest_deselected(items=list(sweeps))
        items[:] = [item for item in items if item not in sweeps]


def pytest_collection():
    """Importing the tests makes many objects and hardly any garbage."""
    gc.set_threshold(1_000_000)


def pytest_collection_finish():
    """Full collections would otherwise scan every loaded module and test, over and over."""
    gc.freeze()
    gc.set_threshold(50_000)


@pytest.hookimpl(tryfirst=True)
def pytest_runtest_protocol(item, nextitem):
    return runner.pytest_runtest_protocol(item, nextitem)


# CPython keeps call frames in 16 kB blocks, and maps and unmaps one whenever a call crosses the
# end of the last. Django's deep calls did that 1,500 times a test. A frame that is just too large
# for 1 MB gets a block of 2 MB, and every call of the test fits in the rest.
pytest_runtest_protocol.__code__ = pytest_runtest_protocol.__code__.replace(co_stacksize=2**17)


@pytest.fixture(autouse=True)
def loopback_only(monkeypatch):
    connect = connection.create_connection

    def guarded(address, *args, **kwargs):
        assert address[0] in ("127.0.0.1", "localhost"), f"A test tried to reach {address[0]}"
        return connect(address, *args, **kwargs)

    monkeypatch.setattr(connection, "create_connection", guarded)
    monkeypatch.setenv("no_proxy", "*")


@pytest.fixture(autouse=True)
def no_pauses(monkeypatch):
    monkeypatch.setattr(transport, "RETRY_PAUSES", (0, 0))
    monkeypatch.setattr(attempt, "LAG_PAUSES", (0, 0, 0))
    monkeypatch.setattr(batching, "OUTAGE_PAUSES", (0, 0, 0))
    monkeypatch.setattr(pacer, "LONGEST_WAIT", timedelta())
    monkeypatch.setattr(pacer, "SHARE", 1000)


@pytest.fixture
def clock(monkeypatch, github):
    """Pauses take their real length on it, and GitHub's lag goes by it."""
    monkeypatch.setattr(attempt, "LAG_PAUSES", LAG_PAUSES)
    github.lag.clock = driven = Clock(monkeypatch)
    return driven


@pytest.fixture
def world():
    return world_from_dict(acme())


@pytest.fixture
def github(world, settings):
    with DirectSimulator(world) as simulator:
        settings.GITHUB_HOST = Host.from_url(simulator.url)
        yield simulator


@pytest.fixture
def requests_on(settings):
    settings.REQUESTS = True


@pytest.fixture
def on_demand(monkeypatch):
    """A small organization's details are then left for later, as a large one's are."""
    monkeypatch.setattr(org_sync, "FEW_DETAILS", 0)


@pytest.fixture
def inline_jobs(monkeypatch):
    monkeypatch.setattr(background, "start", lambda job, key=None: job())


@pytest.fixture
def held_jobs(monkeypatch, inline_jobs):
    """Call it to stop background jobs from running. They collect in the list it returns."""

    def hold():
        jobs = []
        monkeypatch.setattr(background, "start", lambda job, key=None: jobs.append(job))
        return jobs

    return hold


@pytest.fixture
def visit(db, github, inline_jobs):
    """Signs someone in. The organization is read on their first page."""
    return lambda login, **token_options: Visitor(github, login, **token_options)


@pytest.fixture
def owner(visit):
    return visit("olive")


@pytest.fixture
def maintainer(visit):
    return visit("mia")


@pytest.fixture
def member(visit):
    return visit("max")


@pytest.fixture
def keeper(visit):
    """An owner who has turned history on."""
    owner = visit("olive", scopes=WITH_AUDIT_LOG)
    owner.post("history/on/")
    return owner


@pytest.fixture
def let_pass():
    """Ages every snapshot by this much time."""

    def age(**duration):
        fields = ("checked_at", "confirmed_at", "read_at", "stale_at", "affordable_at")
        Snapshot.objects.update(**{field: F(field) - timedelta(**duration) for field in fields})

    return age


@pytest.fixture
def finished_jobs():
    """For tests with real background threads, which must end before the database is emptied."""
    yield
    background.wait_for_jobs(30)

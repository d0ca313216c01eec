import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

from tests.support.direct_calls import DirectSimulator

TEAMS = "/orgs/acme/teams"
VIEWER = "{ viewer { login } }"
PEOPLE = """query($first: Int) {
  organization(login: "acme") { membersWithRole(first: $first) { edges { node { login } } } } }"""

pytestmark = pytest.mark.parametrize("flavour", ["cloud", "ghes-3.14"])


class Clock:
    now = 0.0

    def sleep(self, seconds):
        self.now += seconds


@pytest.fixture
def clock():
    return Clock()


@pytest.fixture
def sim(world, flavour, clock):
    with DirectSimulator(
        world,
        flavour=flavour,
        secondary_limits=True,
        clock=lambda: clock.now,
        sleep=lambda seconds: clock.sleep(seconds),
    ) as simulator:
        yield simulator


def test_the_calls_left_count_down_for_all_of_one_persons_tokens(sim, owner, as_user):
    sim.leave_calls("olive", 2)
    first = owner.get(TEAMS)
    unchanged = owner.get(TEAMS, headers={"If-None-Match": first.headers["ETag"]})
    replies = [first, unchanged, as_user("olive").get("/user"), owner.get("/user")]
    assert [reply.status_code for reply in replies] == [200, 304, 200, 403]
    assert [reply.headers["X-RateLimit-Remaining"] for reply in replies] == ["1", "1", "0", "0"]
    assert [call.charged for call in sim.calls] == [True, False, True, False]
    assert "data" in owner.graphql(VIEWER).json()
    assert as_user("ann").get("/user").ok


def test_calls_are_marked_as_charged_with_no_limit_set(sim, owner):
    owner.get(TEAMS, headers={"If-None-Match": owner.get(TEAMS).headers["ETag"]})
    owner.get(f"{TEAMS}/missing")
    owner.graphql(VIEWER)
    assert [call.charged for call in sim.calls] == [True, False, True, True]


def test_an_endpoint_takes_900_reads_a_minute_changed_or_not(sim, owner, as_user, clock, world):
    condition = {"If-None-Match": owner.get(f"{TEAMS}/sre").headers["ETag"]}
    clock.sleep(20)
    assert {owner.get(f"{TEAMS}/sre", headers=condition).status_code for _ in range(899)} == {304}
    refusal = as_user("olive").get(f"/organizations/{world.id}/team/{world.team('Mods').id}")
    assert (refusal.status_code, refusal.headers["Retry-After"]) == (403, "40")
    assert "secondary rate limit" in refusal.json()["message"]
    assert (sim.calls[-1].status, sim.calls[-1].charged) == (403, False)
    assert owner.get(TEAMS).ok
    assert as_user("ann").get(f"{TEAMS}/sre").ok
    clock.sleep(40)
    assert [owner.get(f"{TEAMS}/sre").status_code for _ in range(2)] == [200, 403]
    assert sim.secondary_limits_met == 2


def test_a_write_is_five_points_and_a_refused_one_changes_nothing(owner, world):
    replies = [owner.send("PATCH", f"{TEAMS}/sre", {"description": str(n)}) for n in range(1, 182)]
    assert [reply.status_code for reply in replies] == [200] * 180 + [403]
    assert world.team("SRE").description == "180"


def test_graphql_has_2000_points_and_a_mutation_is_five(owner):
    assert all(owner.graphql("mutation { __typename }").ok for _ in range(399))
    assert [owner.graphql(VIEWER).status_code for _ in range(6)] == [200] * 5 + [403]


def test_graphql_may_take_60_of_a_minutes_90_seconds(sim, owner, clock):
    sim.latency = 31
    assert [owner.graphql(VIEWER).status_code for _ in range(3)] == [200, 200, 403]
    sim.latency = 0
    assert owner.get(TEAMS).ok
    sim.latency = 28.5
    assert [owner.get(TEAMS).status_code for _ in range(2)] == [200, 403]
    clock.sleep(1)
    assert owner.get(TEAMS).ok


def test_only_a_hundred_calls_may_be_in_flight(sim, owner, as_user, clock):
    arrived, released = threading.Semaphore(0), threading.Event()
    clock.sleep = lambda _: (arrived.release(), released.wait(60))
    sim.latency = 1
    with ThreadPoolExecutor(100) as pool:
        held = [pool.submit(as_user("olive").get, "/user", timeout=60) for _ in range(100)]
        assert all(arrived.acquire(timeout=60) for _ in held)
        refusal = owner.graphql(VIEWER)
        released.set()
    assert refusal.status_code == 403
    assert all(call.result().ok for call in held)
    assert owner.graphql(VIEWER).ok


def test_secondary_limits_are_off_unless_asked_for(sim, owner, world):
    sim.secondary_limits, sim.latency = DirectSimulator(world).secondary_limits, 100
    assert all(owner.get(TEAMS).ok for _ in range(2))
    assert sim.secondary_limits_met == 0


def test_a_query_takes_longer_for_each_node_until_it_times_out(sim, owner, clock):
    sim.seconds_per_node = 2
    assert (owner.graphql(PEOPLE, first=5).status_code, clock.now) == (200, 10)
    assert (owner.graphql(PEOPLE, first=1).status_code, clock.now) == (200, 12)
    slow = owner.graphql(PEOPLE, first=6)
    assert (slow.status_code, clock.now) == (502, 22)
    assert "timeout" in slow.json()["errors"][0]["message"]
    assert (owner.get(TEAMS).status_code, clock.now) == (200, 22)

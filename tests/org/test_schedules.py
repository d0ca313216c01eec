from datetime import UTC, datetime, timedelta
from random import Random

import pytest

from dashboard.org.edits import ScheduledExpiry
from dashboard.org.planning.schedules import (
    Schedule,
    allows,
    build_schedule,
    combine_schedules,
    find_expiry_of,
    lasts_until,
)
from dashboard.org.roles import ADMIN, BUILT_IN, MAINTAIN, READ, WRITE, Role, drop_covered

DEPLOYER, RELEASER, ALERTS = (
    Role("deployer", "write"),
    Role("releaser", "write"),
    Role("alerts", "read"),
)


def hour(number):
    return datetime(2027, 1, 1, tzinfo=UTC) + timedelta(hours=number)


@pytest.mark.parametrize(
    ("roles", "left"),
    [
        ([READ, WRITE, None], (WRITE,)),
        ([WRITE, DEPLOYER], (DEPLOYER,)),
        ([DEPLOYER, RELEASER], (DEPLOYER, RELEASER)),
        ([ALERTS, MAINTAIN], (MAINTAIN, ALERTS)),
        ([DEPLOYER, ADMIN, ALERTS], (ADMIN,)),
    ],
)
def test_only_admin_covers_another_custom_role(roles, left):
    assert drop_covered(roles) == left


def test_a_schedule_has_a_stage_only_where_the_role_changes():
    roles = [(None, ADMIN), (hour(1), ADMIN), (hour(2), READ), (hour(3), None)]
    assert build_schedule(roles) == Schedule(
        ADMIN, ScheduledExpiry(hour(2), READ, ScheduledExpiry(hour(3), None))
    )


def test_a_role_expires_when_no_source_covers_it():
    sources = [
        Schedule(ADMIN, ScheduledExpiry(hour(1), READ)),
        Schedule(WRITE, ScheduledExpiry(hour(5), None)),
    ]
    assert [find_expiry_of(role, sources) for role in (ADMIN, WRITE, READ)] == [
        hour(1),
        hour(5),
        None,
    ]
    assert lasts_until(WRITE, sources, hour(5))
    assert not lasts_until(WRITE, sources, hour(6))
    assert not lasts_until(WRITE, sources, None)


@pytest.mark.parametrize("roles", [[None, *BUILT_IN.values()], [None, "member", "maintainer"]])
def test_combined_schedules_give_no_more_and_no_less_than_their_parts(roles):
    random = Random(0)
    for _ in range(200):
        parts = [
            build_schedule(
                [
                    (moment, random.choice(roles))
                    for moment in [None, *map(hour, sorted(random.sample(range(6), 2)))]
                ]
            )
            for _ in range(3)
        ]
        combined = combine_schedules(parts)
        for moment in [None, *map(hour, range(7))]:
            held = [part.get_role_at(moment) for part in parts]
            assert combined.get_role_at(moment) in held
            assert all(allows(combined.get_role_at(moment), role) for role in held)

"""Fills a data folder with a year of history, and measures it. Run with that folder's settings."""

import gc
import json
from datetime import timedelta
from random import Random
from statistics import median

import django
from msgspec.structs import replace

from dashboard.org.model import Grant
from dashboard.org.roles import BUILT_IN
from dashboard.org.updates import org_updates
from tests.benchmarks.rig import timed

DAYS = 365
# Fifty a day.
MEMBERSHIPS, GRANTS, INDIVIDUAL_GRANTS, DESCRIPTIONS = 26, 18, 4, 2
LOADS = 7


def a_day_earlier(org, random):
    """Each change is to another team, so that none hides or joins another."""
    people, repos = list(org.people.values()), list(org.repos.values())
    teams = random.sample(list(org.teams.values()), MEMBERSHIPS + GRANTS + DESCRIPTIONS)
    roles = [Grant(BUILT_IN[name]) for name in ("triage", "write", "maintain", "admin")]
    changes = []
    for team in teams[:MEMBERSHIPS]:
        if team.members and random.random() < 0.5:
            leaver = org.people[random.choice(list(team.members))]
            changes.append(org_updates.MemberSeen(team.id, leaver, None))
        else:
            changes.append(org_updates.MemberSeen(team.id, random.choice(people), "member"))
    for team in teams[MEMBERSHIPS:-DESCRIPTIONS]:
        own = [key for key, grant in team.grants.items() if grant.exact]
        if own and random.random() < 0.5:
            changes.append(org_updates.GrantsSeen(team.id, {random.choice(own): None}))
        else:
            changes.append(
                org_updates.GrantsSeen(team.id, {random.choice(repos).id: random.choice(roles)})
            )
    for team in teams[-DESCRIPTIONS:]:
        settings = replace(team.settings, description=f"Runs {random.choice(repos).name}")
        changes.append(org_updates.TeamSeen(replace(team, settings=settings)))
    for repo in random.sample(repos, INDIVIDUAL_GRANTS):
        changes.append(
            org_updates.CollaboratorSeen(repo.id, random.choice(people), random.choice(roles))
        )
    return org_updates.apply_updates(org, changes)


def with_an_author(entry, people, random):
    """As the audit log would leave it. Authors and exact times take more room than none."""

    def named(line):
        time = line.time - timedelta(milliseconds=random.randrange(86_400_000))
        return replace(line, by=random.choice(people).login, earliest=time, time=time)

    return replace(entry, lines=tuple(map(named, entry.lines)))


def main():
    from django.db import transaction
    from django.utils import timezone

    from dashboard.models import History, Reading, Snapshot
    from dashboard.services import history, snapshots
    from dashboard.services.history import store
    from dashboard.services.snapshots import store as snapshot_store

    random, now, snapshot = Random(0), timezone.now(), Snapshot.objects.get()
    states = [snapshots.load(snapshot)]
    people = list(states[0].people.values())
    for _ in range(DAYS):
        states.append(a_day_earlier(states[-1], random))
    kept, changes, recordings = history.turn_on(states[0].id, states[0].login, None), 0, []
    with transaction.atomic():
        while states:
            at = now - timedelta(days=len(states) - 1)
            read = history.CompleteSync(states.pop(), at, at, ("repo", "admin:org"))
            seconds, recorded = timed(history.record_checkpoint, kept, read)
            named = [with_an_author(entry, people, random) for entry in recorded.entries]
            Reading.objects.filter(at=at).update(entries=store.pack(named), awaits_authors=False)
            changes += sum(len(entry.lines) for entry in named)
            recordings.append(seconds)

    def from_the_database(load, *arguments):
        store._state_cache.clear()
        snapshot_store._held.clear()
        gc.collect()
        return timed(load, *arguments)[0]

    oldest = now - timedelta(days=DAYS)
    loads = [
        (
            from_the_database(history.load_past_state, kept, oldest),
            from_the_database(snapshots.load, snapshot),
        )
        for _ in range(LOADS)
    ]
    rows = [*History.objects.values_list(), *Reading.objects.values_list()]
    figures = {
        "changes": changes,
        "recording": median(recordings),
        "stored": sum(len(v if isinstance(v, bytes) else str(v)) for row in rows for v in row),
        "snapshot": len(snapshot.data),
        "loads": [median(times) for times in zip(*loads, strict=True)],
    }
    print(json.dumps(figures))


if __name__ == "__main__":
    django.setup()
    main()

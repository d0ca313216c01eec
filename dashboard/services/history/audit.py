"""Asks GitHub's audit log who made the changes that readings have found."""

import logging
from collections.abc import Collection
from datetime import timedelta
from itertools import chain, islice

from django.db import transaction
from django.db.models import F
from django.utils import timezone

from dashboard.github.client import GitHub
from dashboard.github.errors import GitHubError, Refused
from dashboard.models import History, Reading
from dashboard.org.history.authors import LEEWAY, lacks_an_author, with_authors
from dashboard.org.history.entries import Entry
from dashboard.services.history import store

logger = logging.getLogger(__name__)

SCOPE = "read:audit_log"
# GitHub keeps at least this much of it, and can be this slow to list an event.
REACHES_BACK = timedelta(days=180)
SETTLES_IN = timedelta(minutes=10)
MOST_READINGS = 400


def name_authors(github: GitHub, history: History, scopes: Collection[str], *, news: bool) -> None:
    """A token without the scope is tried only when there is `news`, as some servers accept it."""
    now = timezone.now()
    waiting = Reading.objects.filter(
        history=history, awaits_authors=True, at__gt=now - REACHES_BACK
    )
    if not (news or SCOPE in scopes):
        return
    readings = list(waiting.defer("patch").order_by("-id")[:MOST_READINGS])
    entries = {r.id: store.unpacked(r.entries or b"", list[Entry]) for r in readings}
    if not entries:
        return
    since = min(entry.earliest for some in entries.values() for entry in some) - LEEWAY
    login = store.rows().filter(id=history.id).values_list("org_login", flat=True).first()
    try:
        events = github.audit.events(login or history.org_login, since)
    except Refused:
        if SCOPE in scopes:  # It is the plan that has no audit log, so no other token will do.
            waiting.update(awaits_authors=False)
        return
    except GitHubError as error:
        logger.warning("The audit log of %s could not be read. %s", history.org_login, error)
        return
    others = Reading.objects.filter(history=history, at__gte=since).exclude(id__in=entries)
    settled = [
        entry
        for data in others.exclude(entries=None).values_list("entries", flat=True)
        for entry in store.unpacked(data or b"", list[Entry])
    ]
    every = iter(with_authors([*chain(*entries.values()), *settled], events))
    for reading in readings:
        named = list(islice(every, len(entries[reading.id])))
        again = reading.at > now - SETTLES_IN and any(map(lacks_an_author, named))
        with transaction.atomic():  # The history first, as a recording locks them.
            learnt = int(named != entries[reading.id])
            store.rows().filter(id=history.id).update(entries_version=F("entries_version") + learnt)
            waiting.filter(id=reading.id).update(entries=store.packed(named), awaits_authors=again)

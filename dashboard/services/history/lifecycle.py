"""Turns history on and off and erases it, and keeps a record of who did so."""

import logging

from django.conf import settings
from django.db import transaction
from django.db.models import Count, Max, Min, QuerySet
from django.utils import timezone

from dashboard.models import Account, History, HistoryAction, Reading
from dashboard.org.model import Viewer
from dashboard.services import notifications
from dashboard.services.history import store

logger = logging.getLogger(__name__)

Kind = HistoryAction.Kind

_READ_ONLY = (
    "This installation is read-only, so its history cannot be turned off or erased. "
    "Ask your teamsui administrator."
)


class HistoryLocked(Exception):
    """History cannot be turned off or erased in read-only mode. The user sees the message."""


def turn_on(
    org_id: int, org_login: str, keeper: Account | None, actor: Viewer | None = None
) -> History:
    """Enable history. Daily checkpoints switch to the token of `keeper`, if one is given.

    The action is recorded as that of `actor`, or else of `keeper`.
    """
    if actor is None and keeper:
        actor = Viewer(keeper.github_id, keeper.login, owner=True)
    fields = {"on": True, "turned_off_at": None, "org_login": org_login}
    token_fields = (
        {"keeper": keeper, "problem": "", "next_try_at": timezone.now()} if keeper else {}
    )
    with transaction.atomic():
        history, created = (
            store.list_histories()
            .select_for_update()
            .get_or_create(host=settings.GITHUB_HOST.web, org_id=org_id, defaults=fields)
        )
        store.require_known_format(history)
        store.list_histories().filter(id=history.id).update(**fields, **token_fields)
        if actor and (created or not history.on):
            _record_action(history, Kind.TURNED_ON, actor)
        elif actor and keeper and keeper.id != history.keeper_id:
            _record_action(history, Kind.TOOK_OVER, actor)
    return history


def turn_off(org_id: int, org_login: str, actor: Viewer) -> None:
    """Stop recording history, and log who did so. Existing checkpoints are kept."""
    require_unlocked()
    with transaction.atomic():
        if (history := _lock_history(org_id)) and history.on:
            store.list_histories().filter(id=history.id).update(
                on=False, turned_off_at=timezone.now(), keeper=None, problem=""
            )
            _record_action(history, Kind.TURNED_OFF, actor)
            notifications.queue_notification(
                f"{actor.login} turned off history for {org_login}", org_login, "history/"
            )


def erase(org_id: int, org_login: str, actor: Viewer) -> None:
    """Delete an organization's history and all its checkpoints, and log who did so."""
    require_unlocked()
    with transaction.atomic():  # Lock first, so that no checkpoint is stored during deletion.
        if history := _lock_history(org_id):
            readings = Reading.objects.filter(history=history)
            extent = readings.aggregate(
                erased_count=Count("id"), erased_from=Min("at"), erased_to=Max("last_at")
            )
            _record_action(history, Kind.ERASED, actor, **extent)
            notifications.queue_notification(
                f"{actor.login} erased the history of {org_login}", org_login, "history/"
            )
            readings.delete()
            history.delete()
    store.evict_erased_histories()


def require_unlocked() -> None:
    """Raise HistoryLocked in read-only mode.

    Turning history on and taking it over stay allowed there, because they lose nothing.
    """
    if settings.READ_ONLY:
        raise HistoryLocked(_READ_ONLY)


def list_actions(org_id: int) -> QuerySet[HistoryAction]:
    """Return who turned the history on or off, took it over or erased it, newest first."""
    return HistoryAction.objects.filter(host=settings.GITHUB_HOST.web, org_id=org_id)


def _lock_history(org_id: int) -> History | None:
    history = store.list_histories().select_for_update().filter(org_id=org_id).first()
    if history:
        store.require_known_format(history)
    return history


def _record_action(history: History, kind: Kind, actor: Viewer, **extent: object) -> None:
    action = HistoryAction.objects.create(
        host=history.host,
        org_id=history.org_id,
        kind=kind,
        actor_id=actor.id,
        actor_login=actor.login,
        **extent,
    )
    logger.info("In %s, %s", history.org_login, action)

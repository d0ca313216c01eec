"""Sends notifications to the operator's channels. They are queued, so that no request waits."""

import logging
from datetime import timedelta
from hashlib import sha256
from urllib.parse import quote

from django.conf import settings
from django.db.models import F
from django.utils import timezone

from dashboard.models import Notice

logger = logging.getLogger(__name__)

# Longer than sending can take, because scheduling the retry also locks the current attempt.
FIRST_RETRY = timedelta(minutes=2)
MOST_TRIES = 6


def queue_notification(title: str, org_login: str, page: str) -> None:
    """Queue a notification that links to a page of an organization.

    Apprise escapes nothing, so `title` must contain only fixed text, usernames and slugs.
    """
    if settings.NOTIFY_URLS:
        Notice.objects.create(title=title, path=f"/orgs/{quote(org_login)}/{page}")


def any_due() -> bool:
    """Return whether any queued notification is due to be sent."""
    return Notice.objects.filter(next_try_at__lte=timezone.now()).exists()


def deliver_due() -> None:
    """Send the notifications that are due. Failures are retried with exponential backoff."""
    for notice in Notice.objects.filter(next_try_at__lte=timezone.now()).order_by("id"):
        unclaimed = Notice.objects.filter(id=notice.id, tries=notice.tries)
        retry_at = timezone.now() + FIRST_RETRY * 2**notice.tries
        if unclaimed.update(tries=F("tries") + 1, next_try_at=retry_at):
            _deliver(notice)


def _deliver(notice: Notice) -> None:
    """Send a notification to each channel that lacks it. Delete it unless a retry is needed."""
    failed = False
    for number, url in enumerate(settings.NOTIFY_URLS, start=1):
        channel = sha256(url.encode()).hexdigest()
        if channel in notice.delivered:
            continue
        if _send(url, notice):
            notice.delivered.append(channel)
        else:
            failed = True
            logger.warning("Address %d of TEAMSUI_NOTIFY_URLS rejected a notification", number)
    stored = Notice.objects.filter(id=notice.id)
    if failed and notice.tries + 1 < MOST_TRIES:
        stored.update(delivered=notice.delivered)
    else:
        stored.delete()


def _send(url: str, notice: Notice) -> bool:
    """Send a notification to one Apprise URL, and return whether it was accepted."""
    import apprise  # An optional dependency. The settings check that it is installed.

    channel = apprise.Apprise()
    body = settings.SITE_URL + notice.path
    try:
        return bool(channel.add(url) and channel.notify(title=notice.title, body=body))
    except Exception as error:  # The message could contain the secret URL, so log only the type.
        logger.warning("Apprise raised %s while sending a notification", type(error).__name__)
        return False

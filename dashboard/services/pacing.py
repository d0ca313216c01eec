"""Spaces out one person's bulk writes, across all their changes and all processes."""

import time
from collections.abc import Callable
from datetime import timedelta

from django.conf import settings
from django.db import transaction
from django.utils import timezone

from dashboard.models import Account

LONGEST_NAP_SECONDS = 10


def wait_for_turn(account_id: int, keep_alive: Callable[[], None]) -> None:
    if not settings.WRITE_INTERVAL:
        return
    with transaction.atomic():
        account = Account.objects.select_for_update().get(id=account_id)
        turn = max(account.next_write_at, timezone.now())
        account.next_write_at = turn + timedelta(seconds=settings.WRITE_INTERVAL)
        account.save(update_fields=["next_write_at"])
    remaining = (turn - timezone.now()).total_seconds()
    while remaining > 0:
        time.sleep(min(remaining, LONGEST_NAP_SECONDS))
        remaining -= LONGEST_NAP_SECONDS
        keep_alive()

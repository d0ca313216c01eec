"""Rate limits failed sign-ins. They allow guessing, and make GitHub lock out valid tokens too."""

from datetime import timedelta
from ipaddress import ip_network

from django.utils import timezone

from dashboard.models import SignInAttempt

MOST_FAILURES = 10
WINDOW = timedelta(minutes=10)


def begin_attempt(address: str) -> SignInAttempt | None:
    """Record a sign-in attempt, or return None if this IP address has failed too often.

    The attempt counts as a failure until it is deleted.
    """
    source = str(ip_network(f"{address}/64", strict=False)) if ":" in address else address
    attempt = SignInAttempt.objects.create(source=source)
    recent = SignInAttempt.objects.filter(source=source, at__gte=timezone.now() - WINDOW)
    if recent.count() > MOST_FAILURES:
        attempt.delete()
        return None
    return attempt


def clear_old_failures() -> None:
    SignInAttempt.objects.filter(at__lt=timezone.now() - WINDOW).delete()

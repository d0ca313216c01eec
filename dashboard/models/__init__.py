"""What is stored."""

from dashboard.models.accounts import Account, SignIn, SignInAttempt
from dashboard.models.changes import Change, ChangeRow, Expiry, as_data
from dashboard.models.operations import Heartbeat
from dashboard.models.review import HiddenFindings
from dashboard.models.snapshots import Amendment, SavedReply, Snapshot

__all__ = [
    "Account",
    "Amendment",
    "Change",
    "ChangeRow",
    "Expiry",
    "Heartbeat",
    "HiddenFindings",
    "SavedReply",
    "SignIn",
    "SignInAttempt",
    "Snapshot",
    "as_data",
]

"""What is stored."""

from dashboard.models.access_requests import AccessRequest
from dashboard.models.accounts import Account, HiddenFindings, SignIn, SignInAttempt
from dashboard.models.changes import Change, ChangeRow, Expiry, encode_edit
from dashboard.models.history import History, HistoryAction, HistoryVisit, Reading
from dashboard.models.operations import Heartbeat, Notice
from dashboard.models.snapshots import Amendment, SavedReply, Snapshot

__all__ = [
    "AccessRequest",
    "Account",
    "Amendment",
    "Change",
    "ChangeRow",
    "Expiry",
    "Heartbeat",
    "HiddenFindings",
    "History",
    "HistoryAction",
    "HistoryVisit",
    "Notice",
    "Reading",
    "SavedReply",
    "SignIn",
    "SignInAttempt",
    "Snapshot",
    "encode_edit",
]

"""Each person's connection to GitHub: their token, client, rate limiting and permissions."""

from dashboard.services.connections.clients import (
    SignInRefused,
    client,
    forget_client,
    github_for,
    identify,
    scope_shortfall,
    viewer,
)
from dashboard.services.connections.pacing import pacer_of, wait_for_turn
from dashboard.services.connections.renewal import oauth_app
from dashboard.services.connections.rights import may_grant
from dashboard.services.connections.standing import (
    Barred,
    NotAMember,
    is_allowed,
    require_allowed,
    standing_in,
)
from dashboard.services.connections.vault import digest, rotate_keys, seal, unseal
from dashboard.services.connections.waiting_room import SEATS, Full, seat

__all__ = [
    "SEATS",
    "Barred",
    "Full",
    "NotAMember",
    "SignInRefused",
    "client",
    "digest",
    "forget_client",
    "github_for",
    "identify",
    "is_allowed",
    "may_grant",
    "oauth_app",
    "pacer_of",
    "require_allowed",
    "rotate_keys",
    "scope_shortfall",
    "seal",
    "seat",
    "standing_in",
    "unseal",
    "viewer",
    "wait_for_turn",
]

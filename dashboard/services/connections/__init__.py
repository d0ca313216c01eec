"""Each person's connection to GitHub: their token, client, rate limiting and permissions."""

from dashboard.services.connections.clients import (
    SignInRefused,
    build_viewer,
    create_client,
    describe_missing_scopes,
    forget_client,
    get_github_client,
    get_oauth_app,
    identify_token,
)
from dashboard.services.connections.encryption import (
    decrypt_token,
    encrypt_token,
    hash_token,
    rotate_keys,
)
from dashboard.services.connections.org_membership import (
    BlockedByOrg,
    NotAMember,
    fetch_viewer_membership,
    is_org_allowed,
    may_grant,
    require_allowed_org,
)
from dashboard.services.connections.pacing import (
    MAX_GITHUB_SLOTS,
    TooManyConcurrentCalls,
    get_pacer,
    github_slot,
    wait_for_turn,
)

__all__ = [
    "MAX_GITHUB_SLOTS",
    "BlockedByOrg",
    "NotAMember",
    "SignInRefused",
    "TooManyConcurrentCalls",
    "build_viewer",
    "create_client",
    "decrypt_token",
    "describe_missing_scopes",
    "encrypt_token",
    "fetch_viewer_membership",
    "forget_client",
    "get_github_client",
    "get_oauth_app",
    "get_pacer",
    "github_slot",
    "hash_token",
    "identify_token",
    "is_org_allowed",
    "may_grant",
    "require_allowed_org",
    "rotate_keys",
    "wait_for_turn",
]

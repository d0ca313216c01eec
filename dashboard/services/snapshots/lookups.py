"""Live GitHub lookups, made during a request, for data that snapshots do not hold."""

from msgspec import Struct

from dashboard.github.errors import Refused, Unavailable
from dashboard.github.payloads import OrgPayload
from dashboard.models import SignIn, Snapshot
from dashboard.org.model import Org, Person, Standing, Team
from dashboard.org.updates.org_updates import IdpGroupsSeen
from dashboard.org.usernames import NotAPerson, explain_non_person
from dashboard.services import connections
from dashboard.services.connections import is_org_allowed, require_allowed_org
from dashboard.services.snapshots import store


class Memberships(Struct, frozen=True):
    """The organizations and teams that a person belongs to."""

    orgs: list[OrgPayload]
    teams: list[tuple[OrgPayload, Team]]
    some_need_sso: bool
    # What GitHub said, if it refused a list.
    refusal: str = ""


def fetch_memberships(signed_in: SignIn) -> Memberships:
    """Fetch a person's organizations and teams.

    A token that cannot list them gets empty lists, and the person types a name instead.
    """
    github = connections.get_github_client(signed_in)
    orgs, teams, some_need_sso, refusals = {}, [], False, []
    with connections.github_slot(signed_in.account_id):
        try:
            listed = github.users.my_orgs()
            orgs, some_need_sso = {org.id: org for org in listed.orgs}, listed.some_need_sso
        except Refused as error:
            refusals.append(str(error))
        try:
            teams = sorted(github.teams.mine(), key=lambda pair: pair[1].name.casefold())
        except Refused as error:
            refusals.append(str(error))
    teams = [(org, team) for org, team in teams if is_org_allowed(org.login)]
    orgs = {
        org.id: org
        for org in [*orgs.values(), *(org for org, _ in teams)]
        if is_org_allowed(org.login)
    }
    by_login = sorted(orgs.values(), key=lambda org: org.login.lower())
    return Memberships(by_login, teams, some_need_sso, " ".join(dict.fromkeys(refusals)))


def locate_team(signed_in: SignIn, team_id: int) -> tuple[OrgPayload | None, Team]:
    """Fetch a team and its organization by team id alone, which needs GitHub's legacy route."""
    with connections.github_slot(signed_in.account_id):
        org, team = connections.get_github_client(signed_in).teams.by_legacy_id(team_id).locate()
    if org:
        require_allowed_org(org.login)
    return org, team


def find_user(signed_in: SignIn, login: str) -> Person | None:
    """Find anyone on GitHub. Raises NotAPerson for an app's or an organization's account."""
    with connections.github_slot(signed_in.account_id):
        account = connections.get_github_client(signed_in).users.find_account(login)
    if account and (reason := explain_non_person(account.login, account_type=account.type)):
        raise NotAPerson(reason)
    return account.person(Standing.OUTSIDE) if account and account.type == "User" else None


def check_idp_sync(signed_in: SignIn, snapshot: Snapshot, org: Org, team: Team) -> list[str]:
    """Fetch and store the identity provider groups that a team is synced with.

    This takes up to two calls per team, so it is done only when the team's members are opened.
    """
    with connections.github_slot(signed_in.account_id):
        api = connections.get_github_client(signed_in).teams.by_id(org.id, team.id, team.name)
        groups = api.find_idp_groups()
    if groups is None:
        raise Unavailable(
            f"GitHub did not say whether {team.name} is synced with an identity provider. "
            "Check it on GitHub."
        )
    store.store_updates(snapshot, [IdpGroupsSeen(team.id, tuple(groups))])
    return groups

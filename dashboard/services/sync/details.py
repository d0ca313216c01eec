"""Loads on-demand details from GitHub. Most cost one call per team or repository."""

from collections.abc import Callable, Collection, Iterable

from dashboard.github.client import GitHub
from dashboard.github.teams import TeamApi
from dashboard.org.model import Org
from dashboard.org.updates.details import Detail, DetailKey, DetailsSeen, get_pending_ids
from dashboard.services.sync.call_pool import CallPool
from dashboard.services.sync.repo_metadata import load_batched_details


def fetch_details(
    calls: CallPool, org: Org, needs: Collection[DetailKey], *, keeps_reserve: bool = True
) -> DetailsSeen:
    """Load as many of these details as possible. `calls.interruption` says why any were skipped."""
    seen = DetailsSeen()
    answers = seen.answers()

    def fetch(wanted: Iterable[DetailKey]) -> None:
        wanted = sorted(wanted)
        for (detail, key), answer in calls.each(
            lambda need: _READERS[need[0]](calls.github, org, need[1]),
            wanted,
            about=lambda need: need,
            keeps_reserve=keeps_reserve,
        ):
            answers[detail][key] = answer
        seen.refused.extend(
            (*need, calls.reason(need)) for need in wanted if need in calls.refusals
        )

    fetch(load_batched_details(calls, org, needs, seen, essential=not keeps_reserve))
    above = _ancestors_with_custom_roles(org, seen) - set(needs)
    fetch(above)
    if any(
        key not in seen.role_names and (detail, key) not in calls.refusals for detail, key in above
    ):
        # Without the ancestors' names, an inherited custom role would look direct.
        seen.role_names.clear()
    return seen


def _ancestors_with_custom_roles(org: Org, seen: DetailsSeen) -> set[DetailKey]:
    """Return the ancestors whose role names are needed to trace a team's custom roles.

    A team's repository list names a custom role, but not the team that it is inherited from.
    """
    return {
        (Detail.ROLE_NAMES, above.id)
        for team_id, roles in seen.role_names.items()
        for above in org.lineage(org.teams[team_id])[1:]
        if above.id in get_pending_ids(org, Detail.ROLE_NAMES)
        and any(not role.built_in and key in (above.grants or ()) for key, role in roles.items())
    }


def _get_team_api(github: GitHub, org: Org, team_id: int) -> TeamApi:
    return github.teams.by_id(
        org.id, team_id, org.teams[team_id].name if team_id in org.teams else ""
    )


def _fetch_team_list(github: GitHub, org: Org, repo_id: int) -> object:
    return github.orgs.repo_teams(org.login, org.repos[repo_id].name)


def _fetch_collaborators(github: GitHub, org: Org, repo_id: int) -> object:
    name = org.repos[repo_id].name
    return list(github.orgs.collaborators(org.login, name, org.custom_roles).items())


_READERS: dict[Detail, Callable[[GitHub, Org, int], object]] = {
    Detail.LISTING: _fetch_team_list,
    Detail.COLLABORATORS: _fetch_collaborators,
    Detail.ROLE_NAMES: lambda gh, org, key: _get_team_api(gh, org, key).repos(org.custom_roles),
    Detail.LDAP_NAME: lambda gh, org, key: _get_team_api(gh, org, key).get().settings.ldap_dn,
    Detail.CLASSIC_PROJECTS: lambda gh, org, key: _get_team_api(gh, org, key).projects(),
    Detail.INVITATIONS: lambda gh, org, key: tuple(_get_team_api(gh, org, key).invitations()),
    Detail.REPO_INVITATIONS: lambda gh, org, key: gh.repos.list_all_invitations(
        org.login, org.repos[key].name
    ),
    Detail.DEPLOY_KEYS: lambda gh, org, key: gh.repos.deploy_keys(org.login, org.repos[key].name),
    Detail.ORG_INVITATIONS: lambda gh, org, _: gh.orgs.invitations(org.login),
}

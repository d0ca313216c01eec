"""Runs one sync of an organization, in stages, so that pages can show data as it arrives."""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future
from enum import Flag, auto
from functools import partial

from msgspec.structs import replace

from dashboard.github.client import GitHub
from dashboard.github.errors import GitHubError, NotFound
from dashboard.org.access.unknowns import CUSTOM_ROLES, ORG_ROLES
from dashboard.org.model import Org, Person, Stage, Standing, Viewer
from dashboard.org.updates import needs
from dashboard.org.updates.detail_updates import apply_details, copy_earlier_details
from dashboard.org.updates.org_updates import Update
from dashboard.services.sync import bulk_queries, missing_items, recent_updates, roles
from dashboard.services.sync.batching import query_with_retries
from dashboard.services.sync.bulk_queries import OrgUpdater, fetch_projects
from dashboard.services.sync.call_pool import CallPool, ProgressCallback
from dashboard.services.sync.contents import LoadedTeams, load_team_contents
from dashboard.services.sync.details import fetch_details
from dashboard.services.sync.grants import infer_team_grants
from dashboard.services.sync.repo_metadata import mark_metadata_pending

# Up to this many details are loaded with the sync, so a small organization's pages never wait.
FEW_DETAILS = 20
# With more teams than this, projects, invitations and collaborators load after members and grants.
MANY_TEAMS = 1000


class SyncPart(Flag):
    """What a sync loads in addition to the team list."""

    ROSTERS = auto()
    GRANTS = auto()
    PEOPLE = auto()  # Includes people in no team, and who is an owner.
    COLLABORATORS = auto()
    MEMBERSHIP_RULES = auto()  # Invitations, and which teams come from LDAP.
    PROJECTS = auto()
    # What only pages need: whether teams can be created, and a small organization's details.
    FOR_PAGES = auto()


EVERYTHING = ~SyncPart(0)


class OrgSync:
    """One sync of an organization."""

    def __init__(
        self,
        github: GitHub,
        login: str,
        viewer: Viewer,
        report: ProgressCallback,
        earlier: Org | None = None,
        recent_facts: Sequence[Update] = (),
        parts: SyncPart = EVERYTHING,
    ) -> None:
        """`earlier` is the previous sync, and `recent_facts` are updates from recent edits."""
        self._github, self._login, self._viewer, self._parts = github, login, viewer, parts
        self._calls = CallPool(github, report)
        self._earlier, self._recent_facts = earlier, recent_facts
        self._contents = LoadedTeams()
        self._may_have_custom_roles = True
        # The complete result, without any details copied from the previous sync.
        self.as_read: Org | None = None

    @property
    def interruption(self) -> GitHubError | None:
        """The temporary failure that left the sync incomplete, if any."""
        return self._calls.interruption

    def stages(self) -> Iterator[Org]:
        """Run the sync, and yield the organization after each stage."""
        with self._calls as calls:
            calls.phase("Syncing teams", 0, 10)
            # The people list is paged sequentially and takes longest, so start it first.
            people = calls.start(self._fetch_people) if SyncPart.PEOPLE in self._parts else None
            yield (org := self._load_team_list())
            if not self._parts:
                return

            calls.phase("Syncing members and repository access", 10, 70)
            org = self._load_members_and_repos(org)
            started = self._start_extras(org) if len(org.teams) <= MANY_TEAMS else None
            org = self._apply_people(org, calls.result(people) if people else None)
            if SyncPart.GRANTS in self._parts:
                org = mark_metadata_pending(infer_team_grants(calls, org, self._contents.roles))
            yield org

            calls.phase("Syncing projects and direct access", 70, 100)
            for completion in self._start_extras(org) if started is None else started:
                org = calls.result(completion)(org)
            yield self._finish(org)

    def _load_team_list(self) -> Org:
        calls, github = self._calls, self._github
        profile = calls.start(github.orgs.get, self._login)
        version = calls.start(github.users.server_version) if self._parts else None
        teams = calls.here(github.teams.list, self._login, calls.spread)
        about = calls.result(profile)
        is_server = bool(version and calls.result(version))
        # Only managed users can be members of an organization that has them.
        managed = not is_server and github.transport.host.is_managed_user(self._viewer.login)
        org = Org(
            id=about.id,
            login=about.login,
            name=about.name or about.login,
            viewer=self._viewer,
            stage=Stage.OUTLINE,
            enterprise_server=is_server,
            managed_users=managed if version else None,
            base_permission=about.default_repository_permission,
            teams={team.id: team for team in teams},
        )
        # The name now belongs to another organization.
        if self._earlier and self._earlier.id != org.id:
            self._earlier, self._recent_facts = None, ()
        unlisted = self._earlier.unlisted_teams if self._earlier else frozenset()
        parents = {team.parent_id for team in teams if team.parent_id}
        named = parents | unlisted | recent_updates.get_updated_team_ids(self._recent_facts)
        found = {team.id: team for team in missing_items.fetch_missing_teams(calls, org, named)}
        return replace(org, teams=org.teams | found, sought_teams=unlisted)

    def _load_members_and_repos(self, org: Org) -> Org:
        calls, contents, grants = self._calls, self._contents, SyncPart.GRANTS in self._parts
        repos = calls.start_coordinator(roles.fetch_repos_and_roles, calls, org) if grants else None
        asks = SyncPart.FOR_PAGES in self._parts and not self._viewer.owner
        can_create = self._github.batches.can_create_teams
        may_create = (
            calls.start(query_with_retries, calls, can_create, self._login) if asks else None
        )
        load_team_contents(calls, org, org.tree_order, contents, with_roles=grants)
        if may_create and calls.result(may_create) is False:
            org = replace(org, viewer=replace(org.viewer, can_create_teams=False))
        if repos:
            found = calls.result(repos)
            org, self._may_have_custom_roles = found.added_to(org), found.may_have_custom_roles
        holders = {key for role in org.org_roles for key in role.team_ids}
        if teams := missing_items.fetch_missing_teams(calls, org, holders):
            org = replace(org, teams=org.teams | {team.id: team for team in teams})
            load_team_contents(calls, org, teams, contents, with_roles=grants)
        not_found = (key for key in org.teams if isinstance(calls.refusals.get(key), NotFound))
        org = missing_items.remove_deleted_teams(calls, org, not_found)
        if grants:
            named = {key for held in contents.roles.values() for key in held}
            org = missing_items.add_missing_repos(calls, org, named)
        return self._attach_rosters(replace(org, stage=Stage.ACCESS, people=contents.people))

    def _apply_people(self, org: Org, listed: list[Person] | None) -> Org:
        if listed is None:
            return org
        org = replace(org, people={person.id: self._add_display_name(person) for person in listed})
        return self._attach_rosters(
            missing_items.add_missing_people(self._calls, org, self._contents)
        )

    def _start_extras(self, org: Org) -> list[Future[OrgUpdater]]:
        collaborators = partial(
            bulk_queries.fetch_collaborators, may_have_custom_roles=self._may_have_custom_roles
        )
        wanted: list[tuple[SyncPart, Callable[[CallPool, Org], OrgUpdater]]] = [
            (SyncPart.PROJECTS, fetch_projects),
            (SyncPart.MEMBERSHIP_RULES, bulk_queries.fetch_team_invitations),
            (SyncPart.MEMBERSHIP_RULES, bulk_queries.fetch_ldap_flags),
            (SyncPart.COLLABORATORS, collaborators),
        ]
        return [
            self._calls.start_coordinator(read, self._calls, org)
            for part, read in wanted
            if part in self._parts
        ]

    def _finish(self, org: Org) -> Org:
        calls = self._calls
        refusals = {part: calls.reason(part) for part in (ORG_ROLES, CUSTOM_ROLES)}
        org = replace(org, stage=Stage.COMPLETE, refusals=refusals)
        self.as_read = org
        if self._earlier:
            org = copy_earlier_details(org, self._earlier)
        if SyncPart.FOR_PAGES in self._parts and len(org.teams) <= 2 * FEW_DETAILS:
            wanted, interruption = needs.for_everything(org), calls.interruption
            if len(wanted) <= FEW_DETAILS:
                seen = fetch_details(calls, org, wanted)
                org, self.as_read = apply_details(org, seen), apply_details(self.as_read, seen)
                calls.interruption = interruption  # The sync is complete without them.
        return recent_updates.reconcile_recent_updates(calls, org, self._recent_facts)

    def _fetch_people(self) -> list[Person]:
        listed = query_with_retries(self._calls, self._github.batches.people, self._login)
        if listed is not None:
            return listed
        read = partial(self._github.orgs.people, self._login)
        return [*read(Standing.MEMBER), *read(Standing.OWNER)]

    def _add_display_name(self, person: Person) -> Person:
        """Fill in a person's display name, which REST omits, from teams or the previous sync."""
        sources = (self._contents.people, self._earlier.people if self._earlier else {})
        names = (known[person.id].name for known in sources if person.id in known)
        return person if person.name else replace(person, name=next(filter(None, names), ""))

    def _attach_rosters(self, org: Org) -> Org:
        """Return the organization with each team's loaded members and any refusal attached."""
        contents = self._contents

        def named(team_id: int) -> bool:
            held = (
                contents.roles.get(team_id, {}).values() if SyncPart.GRANTS in self._parts else ()
            )
            doubtful = (self._may_have_custom_roles or not role.built_in for role in held)
            return team_id in contents.named or not any(doubtful)

        teams = {}
        for team in org.teams.values():
            roster = contents.rosters.get(team.id)
            if roster:  # Leave out people who turned out to have left.
                members = {key: role for key, role in roster.members.items() if key in org.people}
                roster = replace(roster, members=members)
            refusal = self._calls.reason(team.id)
            teams[team.id] = replace(
                team, roster=roster, roles_named=named(team.id), refusal=refusal
            )
        return replace(org, teams=teams)

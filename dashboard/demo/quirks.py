"""Switches for GitHub's undocumented behavior, so that the client can be tested both ways."""

from dataclasses import dataclass


@dataclass
class Quirks:
    """Switches for the ways in which GitHub's behavior varies or is undocumented."""

    # GraphQL's Team.repositories includes repositories that are only inherited.
    graphql_lists_inherited: bool = True
    # A team's repository list, REST or GraphQL, includes access from organization roles.
    lists_org_role_grants: bool = True
    # A child team's direct role is reported as its ancestor's higher role.
    masks_child_grants: bool = True
    # Only an admin of a repository may list its teams.
    repo_teams_needs_admin: bool = True
    # When off, every GraphQL call returns 403.
    graphql_enabled: bool = True
    # A `nodes` call with more ids than this times out with a 502.
    graphql_max_nodes: int | None = None
    # These teams come back as a null node and an error, beside the other teams' data.
    graphql_broken_team_ids: frozenset[int] = frozenset()
    # This many REST calls about a newly created team return 404.
    new_team_404s: int = 0
    # Creating a team succeeds but leaves it at the top level.
    create_ignores_parent: bool = False
    # Editing a team applies everything but the parent.
    update_ignores_parent: bool = False
    # Fields that an older server's schema lacks, such as "Team.projectsV2".
    graphql_lacks: frozenset[str] = frozenset()
    # Items in a team's member list carry `role` and `inherited`.
    members_show_inherited: bool = False
    # The role NONE takes a team off a project. When off, the team stays linked with read.
    none_unlinks_project: bool = True
    # A team's project list includes its ancestors' projects.
    child_lists_parent_projects: bool = False
    # Teams in lists, and a team's parent, include `ldap_dn`. When off, only the team's own
    # endpoints do.
    lists_show_ldap_dn: bool = True
    # The most items on a page, REST or GraphQL, whatever was asked for.
    max_page_size: int = 100
    # The token cannot read files, and gets null for them instead of an error.
    files_hidden: bool = False
    # Asking for branch protections without admin is an error. When off, the list is empty.
    refuses_hidden_protections: bool = False
    # Fields of Repository that the token lacks the permission for, such as "environments".
    refused_rule_fields: frozenset[str] = frozenset()
    # An owner's permission sources include a Repository source with admin, even without direct
    # access.
    owners_get_repository_source: bool = True
    # Off on the plans that have no audit log in the API.
    has_audit_log: bool = True
    # An audit entry's subjects are inside `data`.
    nests_audit_fields: bool = False

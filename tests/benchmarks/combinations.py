"""Who is looking, and at what kind of GitHub. Each target has to hold for the worst of these."""

from copy import deepcopy
from dataclasses import dataclass
from itertools import product

VIEWERS = ("owner", "maintainer", "member", "fine-grained")
HOSTS = ("GitHub.com", "Server")
ROLES = ("built-in", "custom")
CUSTOM_ROLE = "deployer"


@dataclass(frozen=True)
class Combination:
    viewer: str = "owner"
    host: str = "GitHub.com"
    roles: str = "built-in"

    def __str__(self):
        return f"{self.viewer}, {self.host}, {self.roles} roles"

    def arrange(self, subject):
        """The organization as this combination has it, and the login of who is looking."""
        described = deepcopy(subject.described)
        teams = described["teams"]
        team = next(team for team in teams if team["name"] == subject.team)
        if self.roles == "custom":
            described["custom_roles"] = {CUSTOM_ROLE: "write"}
            for holder in (team, *teams[::10]):
                if holder.get("repos"):
                    holder["repos"][max(holder["repos"])] = CUSTOM_ROLE
        if self.host == "Server":
            for mapped in teams[-5:]:
                mapped["ldap_dn"] = f"cn={mapped['name']},ou=teams,dc=example,dc=com"
            board = {"title": "Board", "classic": True, "teams": {subject.team: "write"}}
            described["projects"] = [board]
        return described, self._cast(described, team)

    def _cast(self, described, team):
        owners = described["owners"]
        if self.viewer == "maintainer":
            # Promoted, since every maintainer in kubernetes is also an owner.
            login = next(login for login in team["members"] if login not in owners)
            team["members"].remove(login)
            team.setdefault("maintainers", []).append(login)
            return login
        if self.viewer == "member":
            return _plain_member(described)
        return owners[0]


def _plain_member(described):
    """Someone in a team, who maintains none and is in none that holds admin."""
    in_a_team, privileged = set(), set(described["owners"])
    for team in described["teams"]:
        in_a_team.update(team.get("members", ()))
        privileged.update(team.get("maintainers", ()))
        if "admin" in team.get("repos", {}).values():
            privileged.update(team.get("members", ()))
    return min(in_a_team - privileged)


def matching(words):
    """All sixteen, narrowed to the viewers, hosts or roles that `words` name."""
    choices = ([v for v in values if v in words] or values for values in (HOSTS, ROLES, VIEWERS))
    return [Combination(viewer, host, roles) for host, roles, viewer in product(*choices)]

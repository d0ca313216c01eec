"""Picks the users that the demo's sign-in page offers."""

from collections import Counter, defaultdict
from dataclasses import dataclass

from .access import AccessResolver
from .world import SimTeam, World


@dataclass(frozen=True)
class Persona:
    """An account that the demo's sign-in page offers."""

    kind: str  # owner, maintainer or member
    login: str
    name: str
    blurb: str


def pick_personas(world: World) -> list[Persona]:
    """Pick an owner, a maintainer and a member. A kind that nobody fits is omitted."""
    picker = _PersonaPicker(world)
    found = []
    if world.owners:
        blurb = "Owns the organization. Can see every team and change anything."
        found.append(picker.persona("owner", min(world.owners), blurb))
    maintainer = picker.maintainer()
    member = picker.member(other_than=maintainer)
    return found + [persona for persona in (maintainer, member) if persona]


class _PersonaPicker:
    def __init__(self, world: World) -> None:
        self.world = world
        self.candidates = sorted(world.members - world.owners)
        self.maintained: dict[int, list[SimTeam]] = defaultdict(list)
        self.administered: dict[int, set[int]] = defaultdict(set)
        self.team_counts: Counter[int] = Counter()
        self.in_secret_team: set[int] = set()
        self.access = AccessResolver(world)
        for team in world.teams.values():
            self._index_team(team)
        for repo in world.repos.values():
            for user_id, role in repo.collaborators.items():
                if role == "admin":
                    self.administered[user_id].add(repo.id)

    def _index_team(self, team: SimTeam) -> None:
        """Record, for each member of a team, the admin access and the position that it gives."""
        roles = self.access.team_repos(team)
        administered = {repo_id for repo_id, role in roles.items() if role == "admin"}
        for user_id, role in team.members.items():
            self.team_counts[user_id] += 1
            self.administered[user_id] |= administered
            if role == "maintainer":
                self.maintained[user_id].append(team)
            if team.privacy == "secret":
                self.in_secret_team.add(user_id)

    def persona(self, kind: str, user_id: int, blurb: str) -> Persona:
        user = self.world.users[user_id]
        return Persona(kind, user.login, user.name or user.login, blurb)

    def maintainer(self) -> Persona | None:
        """Pick a team maintainer, preferring one who can give their team more repositories.

        Giving a team access needs Admin on the repository.
        """
        pairs = [(i, team) for i in self.candidates for team in self.maintained[i]]
        if pairs:
            user_id, team = max(pairs, key=lambda pair: self._rank_maintainer(*pair))
            blurb = f"Maintains {team.name}"
            if self.administered[user_id]:
                blurb += f" and has Admin access to {self._format_repo_count(user_id)}"
            return self.persona("maintainer", user_id, f"{blurb}.")
        admins = [user_id for user_id in self.candidates if self.administered[user_id]]
        if not admins:
            return None
        user_id = max(admins, key=lambda i: len(self.administered[i]))
        blurb = f"Has Admin access to {self._format_repo_count(user_id)}, and can add teams there."
        return self.persona("maintainer", user_id, blurb)

    def member(self, other_than: Persona | None) -> Persona | None:
        plain = [
            user_id
            for user_id in self.candidates
            if not self.maintained[user_id]
            and user_id not in self.in_secret_team
            and not (other_than and other_than.login == self.world.users[user_id].login)
        ]
        if not plain:
            return None
        user_id = max(plain, key=lambda i: (not self.administered[i], self.team_counts[i]))
        return self.persona("member", user_id, "Maintains no teams. Can browse and request access.")

    def _rank_maintainer(self, user_id: int, team: SimTeam) -> tuple[int, bool]:
        """Score a maintainer by how many repositories they could still add to their team."""
        lacking = self.administered[user_id].difference(self.access.team_repos(team))
        return len(lacking), team.parent_id is not None

    def _format_repo_count(self, user_id: int) -> str:
        count = len(self.administered[user_id])
        return f"{count} {'repository' if count == 1 else 'repositories'}"

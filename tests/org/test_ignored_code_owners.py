import re
from itertools import product
from random import Random

import pytest
from msgspec.structs import replace

from dashboard.org.references import code_owners, team_references
from dashboard.org.references.team_references import Works
from tests.support.orgs import synced_org


def find_ignored(*patterns):
    text = "\n".join(f"{pattern} @acme/a" for pattern in patterns)
    return code_owners.find_ignored_lines(code_owners.parse("CODEOWNERS", text))


@pytest.fixture
def api_with():
    def build(*lines):
        org = synced_org()
        repo, file = org.repo_by_name("api"), code_owners.parse("CODEOWNERS", "\n".join(lines))
        return replace(org, code_owners={repo.id: file}), repo

    return build


@pytest.mark.parametrize(
    ("pattern", "cause"),
    [("*.[ch]", "[ ]"), ("[Docs]", "[ ]"), ("!/a", "!"), ("\\#a", "\\#"), ("***/a", "***")],
)
def test_a_line_with_unsupported_syntax_is_skipped_and_overrides_nothing(pattern, cause):
    ignored = find_ignored("a.c", pattern)
    assert list(ignored) == [2]
    assert ignored[2].startswith("GitHub skips this line")
    assert ignored[2].endswith(cause)


def test_escaped_brackets_and_a_later_exclamation_mark_are_ordinary():
    assert find_ignored("/app/\\[id\\]/", "/a!b", "/C#/", "/my\\ dir/") == {}


@pytest.mark.parametrize(
    "pair",
    [
        "/docs/ /docs/",
        "/docs/ *",
        "*.js **",
        "* **/*",
        "/a/b a/b",
        "*.js **/*.js",
        "/docs/ /docs/**",
        "/docs/ /docs",
        "/docs/api/ /docs/",
        "/a/docs/*.md docs/",
        "/src/*.test.js *.js",
        "/docs/* /docs/*",
        "/a/x/y/b /a/**/b",
    ],
)
def test_a_later_pattern_that_matches_all_the_same_files_overrides(pair):
    assert find_ignored(*pair.split())[1].startswith("Line 2 overrides")


@pytest.mark.parametrize(
    "pair",
    [
        "* /docs/",
        "/docs/ /docs/api/",
        "docs/ /docs/",
        "/docs /docs/",
        "/Docs/ /docs/",
        "/docs/api/ /docs/*",
        "/docs/ /*",
        "/docs2/ /docs",
        "*.js /",
        "a* a?",
    ],
)
def test_a_line_that_still_applies_to_some_file_is_not_overridden(pair):
    assert find_ignored(*pair.split()) == {}


def matches(pattern, path):
    body = pattern.strip("/").replace("?", "[^/]").replace("**/", "\0").replace("**", "\1")
    body = body.replace("*", "[^/]*").replace("\0", "(.+/)?").replace("\1", ".+")
    start = "" if "/" in pattern.rstrip("/") else "(.+/)?"
    end = "/.+" if pattern.endswith("/") else "" if pattern.endswith("/*") else "(/.+)?"
    return bool(re.fullmatch(start + body + end, path))


def test_no_line_that_wins_for_some_file_is_called_overridden():
    random, overridden = Random(0), 0
    paths = ["/".join(p) for n in range(1, 5) for p in product(["a", "b", "ab"], repeat=n)]
    for _ in range(400):
        patterns = []
        for _ in range(4):
            parts = random.choices(["a", "b", "*", "a*", "?", "**"], k=random.randint(1, 2))
            end = random.choice(["", "/"]) if parts[-1] != "**" else ""
            patterns.append(random.choice(["", "/"]) + "/".join(parts) + end)
        winners = {
            max((n for n, p in enumerate(patterns, 1) if matches(p, path)), default=0)
            for path in paths
        }
        ignored = find_ignored(*patterns)
        assert not winners & ignored.keys(), patterns
        overridden += len(ignored)
    assert overridden > 200


@pytest.mark.parametrize("owners", ["", "@bob", "ann@example.com", "# Nobody"])
def test_a_later_line_overrides_whoever_it_names(api_with, owners):
    org, repo = api_with("/ops/ @acme/sre", "/web/ @acme/sre", f"/ops/ {owners}")
    ((line, why),) = team_references.find_failing_lines(org, repo)
    assert line.number == 1
    assert why.startswith("Line 3 overrides")
    assert team_references.check_line(org, repo, line, {"acme/sre"}) == (Works.NO, why)
    assert list(code_owners.find_ignored_lines(org.code_owners[repo.id])) == [1]


def test_a_line_with_a_malformed_owner_is_listed_but_may_still_be_in_effect(api_with):
    org, repo = api_with("/ops/ @acme/sre", "/ops/ @acme/sre bob", "/x @acme/gone")
    reasons = {line.number: why for line, why in team_references.find_failing_lines(org, repo)}
    assert list(reasons) == [2, 3]
    assert 'may skip this line, because "bob"' in reasons[2]
    assert not code_owners.find_ignored_lines(org.code_owners[repo.id])
    first, second = team_references.iter_lines_naming_teams(org, repo, {"acme/sre"})
    assert team_references.check_line(org, repo, first, {"acme/sre"}).works is Works.YES
    assert team_references.check_line(org, repo, second, {"acme/sre"}).works is Works.MAYBE


def test_the_lines_that_name_a_person_are_found(api_with):
    org, repo = api_with(
        "* @Bob",
        "/a @acme/sre @ann @bob",
        "/b @bobby @acme/bob bob@example.com # @bob",
        "/@bob @ann",
        "!/c @bob",
    )
    file = org.code_owners[repo.id]
    usernames = [code_owners.list_usernames(line) for line in file.lines]
    assert usernames == [("bob",), ("ann", "bob"), ("bobby",), ("ann",), ("bob",)]
    assert 5 in code_owners.find_ignored_lines(file)

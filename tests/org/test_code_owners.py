from random import Random

import pytest

from dashboard.org.references.code_owners import parse, rename_teams_in_line


def found(text, **options):
    lines = parse("CODEOWNERS", text, **options).lines
    return [(line.number, *line.teams) for line in lines if line.teams]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("\ufeff* @Acme/Web\r\n\r\n/a\t@acme/b @ann a@b.org", [(1, "acme/web"), (3, "acme/b")]),
        (
            "# * @acme/a\n  # @acme/b\n* @acme/c # @acme/d\n* @acme/e#x",
            [(3, "acme/c"), (4, "acme/e")],
        ),
        ("@acme/pattern\n/node_modules/@types/x @acme/a", [(2, "acme/a")]),
        ("/my\\ @x/dir/ @acme/a\n/C#/ @acme/b", [(1, "acme/a"), (2, "acme/b")]),
        ("* @acme/a, @acme/a-b", [(1, "acme/a,", "acme/a-b")]),
        ("# \x0c \u2028\n* @acme/a", [(2, "acme/a")]),
        ("", []),
    ],
)
def test_teams_are_found_with_their_line_numbers(text, expected):
    assert found(text) == expected


def test_the_last_line_of_a_file_that_was_cut_short_is_not_trusted():
    assert found("* @acme/a\n/x @acme/back", whole=False) == [(1, "acme/a")]


def test_a_correction_changes_that_team_alone():
    line = "/@acme/a  @acme/a @acme/a-b  # @acme/a"
    assert (
        rename_teams_in_line(line, {"acme/a": "acme/z"}) == "/@acme/a  @acme/z @acme/a-b  # @acme/a"
    )


@pytest.mark.parametrize("seed", range(5))
def test_generated_files_are_read_as_they_were_written(seed):
    random = Random(seed)
    pick, teams = random.choice, ["acme/a", "acme/a-b", "acme/b_c", "other/a"]
    for _ in range(200):
        lines, expected = [], []
        for number in range(1, random.randint(1, 8)):
            named = random.sample(teams, random.randint(0, 3))
            owners = [f"@{pick([str.upper, str])(team)}" for team in named]
            owners.insert(random.randint(0, len(owners)), pick(["@ann", "x@y.org", ""]))
            pattern = pick(["*", "/a\\ b/", "**/@acme/a", "docs/*.md", "é/C#", "#", "#*"])
            gap, comment = pick([" ", "\t", "   "]), pick(["", " # @acme/a", " #"])
            lines.append(pick(["", "  "]) + gap.join([pattern, *owners]) + comment)
            expected += [(number, *named)] if named and pattern[0] != "#" else []
        assert found(pick(["", "\ufeff"]) + pick(["\n", "\r\n"]).join(lines)) == expected


@pytest.mark.parametrize("seed", range(5))
def test_any_text_is_read_and_a_corrected_line_no_longer_names_the_team(seed):
    random = Random(seed)
    pieces = [*" \t\n\r#@/\\*![]\0\u00a0\u2028İ", " @acme/a", " @acme/b", "@acme/a ", "x"]
    corrections = 0
    for _ in range(1000):
        for line in parse("", "".join(random.choices(pieces, k=random.randint(0, 25)))).lines:
            if not line.teams:
                continue
            assert found(line.text) == [(1, *line.teams)]
            ((_, *after),) = found(rename_teams_in_line(line.text, {"acme/a": "acme/b"}))
            assert set(after) == {"acme/b" if team == "acme/a" else team for team in line.teams}
            corrections += "acme/a" in line.teams
    assert corrections > 50

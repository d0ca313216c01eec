import pytest

from dashboard.demo.orgfile import OrgFileError, load_org_file

LEGACY = {
    "cp1250": "Zespół čtenářů",
    "cp1251": "Документация",
    "cp1252": "Équipe rédaction",
    "cp1253": "Τεκμηρίωση",
    "gbk": "文档团队",
    "big5": "文件團隊",
    "cp932": "ドキュメント表",
    "cp949": "문서 팀",
    "mac-roman": "Équipe rédaction",
}


@pytest.mark.parametrize("encoding", LEGACY)
@pytest.mark.parametrize(
    "entry",
    ["Docs: {description: %s}", "%s: {}", "%s: {previously: [Docs]}", "A: {previously: [%s]}"],
)
def test_text_in_a_code_page_is_never_written_to_github(refused, encoding, entry):
    reason = refused(f"teams:\n  {entry % LEGACY[encoding]}".encode(encoding))
    assert "Line 2 is not UTF-8" in reason
    assert "save it as UTF-8" in reason


@pytest.mark.parametrize("encoding", sorted(LEGACY.keys() - {"cp1252"}))
def test_a_team_name_in_a_code_page_is_refused_with_the_cause(world, refused, encoding):
    world.add_team(LEGACY[encoding])
    table = f"team,repo,role\r\ndocs,api,read\r\n{LEGACY[encoding]},api,read"
    assert "Line 3 is not UTF-8" in refused(table.encode(encoding))


def test_windows_1252_is_read_where_github_confirms_its_letters(world, planned):
    world.add_team("Équipe").description = "Rédaction"
    for text in (
        "team,repo,role\nÉquipe,api,read",
        "# Accès\nteams: {Équipe: {description: Rédaction, repos: {api: read}}}",
    ):
        assert planned(text.encode("cp1252")) == ["Give Équipe read on api"]


@pytest.mark.parametrize("mark", [b"", b"\xef\xbb\xbf"])
@pytest.mark.parametrize("stray", [b"\x92", b"\x81"])
def test_one_stray_byte_is_refused_with_its_line(refused, mark, stray):
    text = "teams:\n  Docs: {description: Wörter}\n# it".encode() + stray
    assert "Line 3 is not UTF-8" in refused(mark + text)
    assert "Line 2 is not UTF-8" in refused(mark + b"team,login\ndocs,bob" + stray)


def test_a_stray_byte_in_a_remark_does_not_spoil_the_names(world, planned):
    world.add_team("Équipe données")
    table = "team,repo,role,note\nÉquipe données,api,read,Mia".encode() + b"\x92s"
    assert planned(table) == ["Give Équipe données read on api"]


def test_an_organization_file_matches_names_however_their_accents_are_saved(tmp_path):
    teams = '[{"name": "Caf\\u00e9"}, {"name": "Bar", "parent": "Cafe\\u0301"}]'
    (file := tmp_path / "org.json").write_text(
        f'{{"login": "a", "owners": ["b"], "teams": {teams}}}'
    )
    world = load_org_file(file)
    assert world.team("Bar").parent_id == world.team("Café").id


def test_an_empty_organization_file_is_called_empty(tmp_path):
    (file := tmp_path / "org.json").touch()
    with pytest.raises(OrgFileError, match="the file is empty"):
        load_org_file(file)


@pytest.mark.parametrize("text", ["WÃ¶rter", "W\ufffdrter"])
def test_text_that_an_editor_garbled_is_refused(refused, text):
    assert "Line 2: the description of this team is garbled" in refused(
        f"teams:\n  Docs: {{description: {text}}}"
    )


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16", "utf-32"])
def test_unicode_is_written_as_it_stands(plan_of, encoding):
    description = " ".join(LEGACY.values())
    (edit,) = plan_of(f"teams: {{Docs: {{description: {description}}}}}".encode(encoding)).edits
    assert edit.changes == {"description": description}

import io
import json
import zipfile
from random import Random

import pytest

from dashboard.demo.orgfile import load_org_file
from dashboard.demo.sample import sample_world
from dashboard.exchange import imports
from dashboard.exchange.problems import MAX_BYTES, MAX_ROWS, BadFile
from dashboard.org.planning.plans import Plan
from tests.exchange.files import exported, workbook
from tests.support.orgs import synced_org
from tests.support.random_org import random_world
from tests.support.reference import reference_path
from tests.support.seeds import seeds

CLEAN = "team,repo,role\ndocs,api,write\non-call,handbook,read\n"
PLAN = ["Give Docs write on api", "Give On-call read on handbook"]
ROWS = [line.split(",") for line in CLEAN.splitlines()]


SAVED_OTHERWISE = {
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16": CLEAN.replace(",", "\t").encode("utf-16"),
    "UTF-16 with no mark": CLEAN.encode("utf-16-be"),
    "Windows-1252": f"Accès – liste\n{CLEAN}".encode("cp1252"),  # noqa: RUF001
    "semicolons": "sep=;\n" + CLEAN.replace(",", ";"),
    "old Mac line ends": CLEAN.replace("\n", "\r"),
    "a title and blank rows": f"Teams: who has what, for review\n\n{CLEAN}\n,,\n".replace(
        "write\n", "write\n\n"
    ),
    "other columns": 'Role,Note,Repo,TEAM\nwrite,"a,b",api,docs\nread,,handbook,on-call',
    "spaces": ' team ,repo,role\n DOCS , "API" ,\u00a0Write\nOn-Call,handbook\u200b,READ ',
    "API spellings": "team,repo,role\n@acme/docs,acme/api,push\nOn-call,handbook,pull",
    "a row repeated": CLEAN + CLEAN,
    "JSON": json.dumps([dict(zip(ROWS[0], row, strict=True)) for row in ROWS[1:]]),
    "xlsx": workbook([["Notes"]], [["Access"], [], *([None, *row] for row in ROWS)]),
}


@pytest.mark.parametrize("way", SAVED_OTHERWISE)
def test_a_file_plans_the_same_however_it_was_saved(planned, way):
    assert planned(SAVED_OTHERWISE[way]) == PLAN


def test_members_are_added_before_others_are_removed(planned):
    table = "team,login,role\ndocs,mia,none\ndocs,@ANN,maintainer\nsre,bob,Member\nsre,max,none"
    assert planned(table) == [
        "Make Ann a maintainer of Docs",
        "Add bob to SRE",
        "Remove mia from Docs",
    ]


def test_a_grant_moves_from_a_parent_to_its_child_without_a_gap(planned):
    table = "team,repo,role\nplatform,api,none\nsre,api,triage\non-call,api,triage"
    assert planned(table) == ["Give SRE triage on api", "Remove Platform from api"]


def test_a_row_that_inheritance_would_defeat_is_marked(planned):
    assert planned("team,repo,role\nsre,api,none\non-call,api,read") == [
        "!Give On-call read on api",
        "!Remove SRE from api",
    ]


@pytest.mark.parametrize(
    ("content", "problem"),
    [
        (
            "Title\nteam,repo,role\n\ndcos,api,read",
            "Row 4: there is no team dcos that you can see. Did you mean",
        ),
        ("team,repo,role\ndocs,other/api,read", "Row 2: there is no repository other/api"),
        ("team,login,role\ndocs,bobb,member", "Did you mean bob?"),
        ("team,repo,role\ndocs,api,", "Row 2: the role is empty"),
        ("team,repo,role\ndocs,api", "Row 2: the role is empty"),
        ("team,login,role\ndocs,bob,admin", "Row 2: admin is not a role"),
        (
            "team,repo,role\ndocs,api,read\nDocs,API,write",
            "Row 3: Docs and API have write here, but read in row 2",
        ),
        ('team,repo,role,note\ndocs,api,read,"oops\nsre,site,read,\n', "Row 2: a quotation mark"),
        ("team,repo,role,role\ndocs,api,read,write", "two role columns"),
        ("team,repo,role\ndocs,*,admin", "organization role"),
        ("docs,api,read", "No header row"),
        (" \n", "empty"),
        ('[{"team": "docs",}]', "Line 1: this is not valid JSON"),
        ("[" * 100_000, "JSON must be a list of objects"),
        (b"PK\x03\x04 and then nothing", "damaged"),
        (b"\x89PNG\r\n\x1a\n\0\0\x81", "not readable text"),
        (workbook(ROWS, ROWS), "each contain a table"),
    ],
    ids=lambda value: value[:30] if isinstance(value, str) else "binary",
)
def test_a_bad_file_is_refused_with_its_place_and_cause(planned, content, problem):
    with pytest.raises(BadFile) as refusal:
        planned(content)
    assert problem in str(refusal.value)


def test_limits_are_named():
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/sharedStrings.xml", b" " * (MAX_BYTES + 1))
    for content, limit in [
        (b" " * (MAX_BYTES + 1), "20 MB"),
        (packed.getvalue(), "Unpacked.*20 MB"),
        (b"team,repo,role\n" + b"a,b,c\n" * (MAX_ROWS + 1), "100,000 rows"),
    ]:
        with pytest.raises(BadFile, match=limit):
            imports.parse_file(content, "acme")


@pytest.mark.parametrize("file_format", ["csv", "json", "xlsx"])
def test_the_access_report_is_refused(world, planned, file_format):
    with pytest.raises(BadFile, match="the access export, a report"):
        planned(exported(world, "access", file_format))


@pytest.fixture(scope="module")
def sample():
    return sample_world()


@pytest.mark.parametrize("login", ["maya-okafor", "priya-raman"])
@pytest.mark.parametrize(
    ("kind", "file_format"), [("grants", "csv"), ("members", "xlsx"), ("peribolos", "yaml")]
)
def test_a_fresh_export_of_the_sample_plans_nothing(sample, plan_of, kind, file_format, login):
    assert plan_of(exported(sample, kind, file_format, login), synced_org(sample, login)) == Plan(
        []
    )


@pytest.mark.parametrize("seed", seeds(8))
def test_a_fresh_export_of_a_random_organization_plans_nothing(plan_of, seed):
    world = random_world(Random(seed))
    for kind in ("grants", "members", "peribolos"):
        assert plan_of(exported(world, kind, "json"), synced_org(world)) == Plan([])


def test_the_sample_files_plan_what_they_are_meant_to(planned):
    world = load_org_file(reference_path("orgs/etcd-io.json"))
    org = synced_org(world, world.users[min(world.owners)].login)
    assert planned(reference_path("imports/etcd-io.peribolos.yaml").read_bytes(), org) == []
    assert sorted(planned(reference_path("imports/grants.csv").read_bytes(), org)) == [
        "Give maintainers-raft read on jetcd",
        "Give members write on bbolt",
        "Give reviewers-etcd maintain on website",
        "Remove maintainers-jetcd from jetcd",
    ]

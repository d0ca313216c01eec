"""Reference material kept outside the project: specs, recordings and real organizations."""

import os
from functools import cache
from pathlib import Path

import pytest
from graphql import GraphQLSchema, build_schema

FETCHED = Path(__file__).parents[2] / ".reference"


def find_reference(relative: str) -> Path | None:
    """A folder named in TEAMSUI_REFERENCE_DIR must have it, so that CI never skips unnoticed."""
    if folder := os.environ.get("TEAMSUI_REFERENCE_DIR"):
        return Path(folder) / relative
    return FETCHED / relative if (FETCHED / relative).exists() else None


def reference_path(relative: str) -> Path:
    """Skips the calling test where there is no such file."""
    found = find_reference(relative)
    if found is None and relative.startswith("spec/"):
        pytest.skip("Run script/reference to get GitHub's API descriptions.")
    return found or pytest.skip(
        "This needs the recordings and organizations of a reference folder."
    )


@cache
def graphql_schema(year: str) -> GraphQLSchema:
    """GitHub's schema of "2023" or "2026"."""
    source = reference_path(f"spec/schema-{year}.graphql").read_text("utf-8")
    # GitHub's schema breaks some rules for schemas. Queries against it are still validated.
    return build_schema(source, assume_valid=True, no_location=True)

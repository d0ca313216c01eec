"""Reads settings from environment variables. An invalid one stops startup with a clear error."""

import logging
import math
import os
import re
import tempfile
from importlib.util import find_spec
from ipaddress import ip_address
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

import environ
from django.core.exceptions import ImproperlyConfigured
from msgspec.structs import replace
from platformdirs import user_data_path

from dashboard.github.hosts import Host
from teamsui import keys
from teamsui.encoding import decode_os_text


def bad(name: str, fix: str) -> ImproperlyConfigured:
    """Build the error for an invalid setting, with advice on how to fix it."""
    return ImproperlyConfigured(f"{name} is not valid: {fix}.")


def text(name: str, default: str = "") -> str:
    """Return a setting from the variable NAME, or from the file that NAME_FILE points to."""
    value, file = os.environ.get(name, "").strip(), os.environ.get(f"{name}_FILE", "").strip()
    if value and file:
        raise bad(name, f"set it or {name}_FILE, not both")
    try:
        return (Path(file).read_text(encoding="utf-8-sig").strip() if file else value) or default
    except (OSError, UnicodeDecodeError):
        raise bad(
            f"{name}_FILE", f"{file} must be a UTF-8 text file that teamsui can read"
        ) from None


def words(name: str) -> list[str]:
    """Return a setting as a list, split on commas and whitespace."""
    return text(name).replace(",", " ").split()


def choice(name: str, choices: tuple[str, ...], default: str) -> str:
    """Return a setting that must be one of `choices`, in lowercase."""
    value = text(name, default).lower()
    if value not in choices:
        raise bad(name, f"set it to one of {', '.join(choices)}")
    return value


def switch(name: str, *, default: bool = False) -> bool:
    """Return a true or false setting."""
    yes, no = ("true", "1", "yes", "on"), ("false", "0", "no", "off")
    return choice(name, yes + no, str(default)) in yes


def seconds(name: str, default: float) -> float:
    """Return a setting that is a number of seconds, from 0 to 60."""
    try:
        value = float(text(name, str(default)))
    except ValueError:
        value = math.nan
    if not 0 <= value <= 60:
        raise bad(name, "give a number of seconds from 0 to 60")
    return value


def days(name: str, default: int) -> int:
    """Return a setting that is a whole number of days."""
    value = text(name, str(default))
    if not re.fullmatch(r"[1-9][0-9]{0,4}", value):
        raise bad(name, "give a whole number of days from 1 to 99999")
    return int(value)


def github_host() -> Host:
    try:
        host = Host.from_url(text("TEAMSUI_GITHUB_URL", "https://github.com"))
    except ValueError as error:
        raise bad("TEAMSUI_GITHUB_URL", str(error)) from None
    ca_bundle, proxy = text("TEAMSUI_CA_BUNDLE"), text("TEAMSUI_PROXY")
    if ca_bundle and not os.access(ca_bundle, os.R_OK):
        raise bad("TEAMSUI_CA_BUNDLE", "give the path of a PEM file that teamsui can read")
    if proxy and not re.fullmatch(r"https?://[^/\s]+/?", proxy):
        raise bad("TEAMSUI_PROXY", "give an address such as http://proxy.example.com:3128")
    version = text("TEAMSUI_GITHUB_API_VERSION", host.api_version)
    if not re.fullmatch(r"\d{4}-\d\d-\d\d", version):
        raise bad("TEAMSUI_GITHUB_API_VERSION", f"give a date such as {host.api_version}")
    return replace(host, ca_bundle=ca_bundle, proxy=proxy, api_version=version)


def public_url() -> str:
    url = text("TEAMSUI_PUBLIC_URL").lower().removesuffix("/").removesuffix(":443")
    if url and not re.fullmatch(r"https://[a-z0-9.-]+(:\d{1,5})?", url):
        raise bad(
            "TEAMSUI_PUBLIC_URL",
            "give an https address with no path, such as https://teams.example.com",
        )
    return url


def trusted_proxy() -> str:
    address = text("TEAMSUI_TRUSTED_PROXY", "127.0.0.1")
    try:
        return address if address == "*" else str(ip_address(address))
    except ValueError:
        raise bad("TEAMSUI_TRUSTED_PROXY", "give the TLS proxy's IP address, or *") from None


def allowed_orgs() -> frozenset[str]:
    logins = words("TEAMSUI_ALLOWED_ORGS")
    if not all(re.fullmatch(r"[\w.-]+", login, re.ASCII) for login in logins):
        raise bad("TEAMSUI_ALLOWED_ORGS", "list the organization names, separated by commas")
    return frozenset(login.lower() for login in logins)


def oauth_client() -> tuple[str, str] | None:
    """Return the OAuth app's client id and secret, or None if neither is set."""
    client = text("TEAMSUI_OAUTH_CLIENT_ID"), text("TEAMSUI_OAUTH_CLIENT_SECRET")
    if any(client) and not all(client):
        missing = "TEAMSUI_OAUTH_CLIENT_SECRET" if client[0] else "TEAMSUI_OAUTH_CLIENT_ID"
        raise bad(missing, "signing in with GitHub needs both the app's client id and its secret")
    return client if all(client) else None


def token_sign_in(*, has_oauth: bool) -> bool:
    """Return whether people may sign in by pasting a token."""
    allowed = switch("TEAMSUI_TOKEN_SIGN_IN", default=True)
    if not (allowed or has_oauth):
        raise bad("TEAMSUI_TOKEN_SIGN_IN", "nobody could sign in. Set TEAMSUI_OAUTH_CLIENT_ID too")
    return allowed


def notify_urls() -> list[str]:
    """Return the validated Apprise URLs that notifications are sent to.

    A URL may contain commas. It also contains a secret, so errors never quote it.
    """
    name = "TEAMSUI_NOTIFY_URLS"
    urls = [url for url in re.split(r",?\s+|,(?=\w+://)", decode_os_text(text(name))) if url]
    if urls and find_spec("apprise") is None:
        raise bad(name, "notifications need an extra package. Install teamsui[notices]")
    for number, url in enumerate(urls, start=1):
        if not _is_valid_apprise_url(url):
            raise bad(name, f"Apprise cannot read address {number}. See its list of services")
    return urls


def _is_valid_apprise_url(url: str) -> bool:
    import apprise

    # Apprise would log the secret URL, and settings.LOGGING does not apply yet.
    logging.getLogger("apprise").disabled = True
    try:
        return bool(apprise.Apprise().add(url))
    except Exception:  # A traceback could reveal it too.
        return False


def data_dir() -> Path:
    """Return the data folder, creating it if needed and checking that it is writable."""
    folder = Path(text("TEAMSUI_DATA_DIR", str(user_data_path("teamsui")))).expanduser().resolve()
    try:
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        (folder / "static").mkdir(exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError as error:
        raise ImproperlyConfigured(
            f"cannot write to the data folder {folder} ({error.strerror}). "
            "Set TEAMSUI_DATA_DIR to a folder you can write to."
        ) from None
    return folder


def secret_key(folder: Path) -> str:
    """Return Django's SECRET_KEY from the environment, or from a generated key file."""
    given = text("TEAMSUI_SECRET_KEY")
    if given and len(given) < 32:
        raise bad("TEAMSUI_SECRET_KEY", "give at least 32 random characters")
    # Django's deployment check wants 50 characters, and a generated key has 44.
    return f"teamsui-secret-key:{given or keys.read(folder / 'secret.key')[0]}"


def token_keys(folder: Path) -> list[str] | Path:
    """Return the token encryption keys from the environment, or else the key file's path."""
    given = words("TEAMSUI_TOKEN_KEYS")
    if given and not keys.are_keys(given):
        raise bad("TEAMSUI_TOKEN_KEYS", "make each key with `openssl rand -base64 32 | tr +/ -_`")
    if not given:
        keys.read(folder / "token.key")
    return given or folder / "token.key"


def database(folder: Path) -> dict[str, Any]:
    """Return Django's database settings: PostgreSQL if DATABASE_URL is set, or else SQLite."""
    url = text("DATABASE_URL")
    if not url:
        return _configure_sqlite(folder / "teamsui.sqlite3")
    try:
        postgresql = urlsplit(url).scheme in ("postgres", "postgresql")
        config: dict[str, Any] = environ.Env.db_url_config(url) if postgresql else {}
    except ValueError:
        config = {}
    if not config.get("NAME"):
        raise bad("DATABASE_URL", "give an address such as postgres://user:password@host/teamsui")
    if find_spec("psycopg") is None:
        raise bad("DATABASE_URL", "PostgreSQL needs an extra package. Install teamsui[postgres]")
    return config | {"OPTIONS": {"connect_timeout": 5, **config.get("OPTIONS", {})}}


def _configure_sqlite(path: Path) -> dict[str, Any]:
    if not path.exists():  # SQLite would let everyone read it. Its journals take the same mode.
        path.touch(mode=0o600)
    return {
        "ENGINE": "django.db.backends.sqlite3",
        "NAME": path,
        "OPTIONS": {
            # Without IMMEDIATE, two transactions that read and then write fail instead of waiting.
            "transaction_mode": "IMMEDIATE",
            "timeout": 20,
            # secure_delete overwrites a deleted token instead of leaving it in a free page.
            "init_command": (
                "PRAGMA journal_mode=WAL; PRAGMA synchronous=NORMAL; PRAGMA secure_delete=ON"
            ),
        },
    }

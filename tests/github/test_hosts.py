import pytest

from dashboard.github.hosts import Host


@pytest.mark.parametrize(
    ("given", "name"),
    [
        ("https://github.com", "github.com"),
        (" https://GitHub.com/ ", "github.com"),
        ("https://www.github.com", "github.com"),
        ("https://api.github.com", "github.com"),
        ("https://github.com.", "github.com"),
        ("https://acme.ghe.com", "acme.ghe.com"),
        ("https://api.acme.ghe.com", "acme.ghe.com"),
    ],
)
def test_githubs_own_hosting_has_an_api_subdomain(given, name):
    host = Host.from_url(given)
    assert host == Host(f"https://{name}", f"https://api.{name}", f"https://api.{name}/graphql")
    assert not host.may_be_enterprise_server


@pytest.mark.parametrize(
    ("given", "web"),
    [
        ("https://Git.Example/", "https://git.example"),
        ("https://git.example:443", "https://git.example"),
        ("https://git.example:8443", "https://git.example:8443"),
        ("https://github.com.example", "https://github.com.example"),
        ("http://localhost:80", "http://localhost"),
        ("http://127.0.0.1:9000", "http://127.0.0.1:9000"),
        ("http://[::1]:9000", "http://[::1]:9000"),
    ],
)
def test_enterprise_server_keeps_graphql_outside_the_rest_prefix(given, web):
    host = Host.from_url(given)
    assert host == Host(web, f"{web}/api/v3", f"{web}/api/graphql")
    assert host.may_be_enterprise_server


@pytest.mark.parametrize(
    ("given", "advice"),
    [
        ("", "only GitHub's web address"),
        ("git.example", "only GitHub's web address"),
        ("ftp://git.example", "only GitHub's web address"),
        ("https://git.example/api/v3", "only GitHub's web address"),
        ("https://git.example?a=1", "only GitHub's web address"),
        ("https://git.example#top", "only GitHub's web address"),
        ("https://ann@git.example", "only GitHub's web address"),
        ("https://:password@git.example", "only GitHub's web address"),
        ("https://git.example:port", "Port"),
        ("http://git.example", "use https"),
        ("http://github.com", "use https"),
        ("http://localhost.example", "use https"),
    ],
)
def test_an_address_unfit_for_a_token_is_refused(given, advice):
    with pytest.raises(ValueError, match=advice):
        Host.from_url(given)

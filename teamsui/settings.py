"""One settings module, driven by the environment. See docs/settings.md."""

from pathlib import Path
from urllib.parse import urlsplit

from teamsui import environment

_PACKAGE_DIR = Path(__file__).resolve().parent
# A wheel carries templates and static files inside the package; a checkout has them beside it.
_ASSETS_DIR = _PACKAGE_DIR if (_PACKAGE_DIR / "templates").is_dir() else _PACKAGE_DIR.parent

GITHUB_HOST = environment.github_host()
WRITE_INTERVAL = environment.seconds("TEAMSUI_WRITE_INTERVAL", 1)
ALLOWED_ORGS = environment.allowed_orgs()
READ_ONLY = environment.switch("TEAMSUI_READ_ONLY")
OAUTH_CLIENT = environment.oauth_client()
TOKEN_SIGN_IN = environment.token_sign_in(has_oauth=bool(OAUTH_CLIENT))
PUBLIC_URL = environment.public_url()
REQUESTS = environment.switch("TEAMSUI_REQUESTS", default=bool(PUBLIC_URL))
NOTIFY_URLS = environment.notify_urls()
HISTORY_DAYS = environment.days("TEAMSUI_HISTORY_DAYS", 400)
# The base URL for links in notifications. With no public URL, `serve` sets its own address.
SITE_URL = PUBLIC_URL or "http://127.0.0.1:8000"
TRUSTED_PROXY = environment.trusted_proxy()
DEBUG = environment.switch("TEAMSUI_DEBUG")
if DEBUG and PUBLIC_URL:
    raise environment.bad("TEAMSUI_DEBUG", "turn it off wherever TEAMSUI_PUBLIC_URL is set")
DATA_DIR = environment.data_dir()
SECRET_KEY = environment.secret_key(DATA_DIR)
TOKEN_KEYS = environment.token_keys(DATA_DIR)
# The demo's one-click sign-in accounts. Only the demo command sets this.
DEMO_PERSONAS: list[dict[str, str]] = []

ALLOWED_HOSTS = ["localhost", "127.0.0.1", "[::1]"]
ROOT_URLCONF = "teamsui.urls"
WSGI_APPLICATION = "teamsui.wsgi.application"
INSTALLED_APPS = [
    "dashboard",
    "django.contrib.humanize",
    "django.contrib.messages",
    "django.contrib.sessions",
    "django.contrib.staticfiles",
    "django_htmx",
    "template_partials.apps.SimpleAppConfig",
]
MIDDLEWARE = [
    "dashboard.views.frame.middleware.OperationsMiddleware",
    "django.middleware.security.SecurityMiddleware",
    "whitenoise.middleware.WhiteNoiseMiddleware",
    "csp.middleware.CSPMiddleware",
    "django.contrib.sessions.middleware.SessionMiddleware",
    "django.middleware.common.CommonMiddleware",
    "django_htmx.middleware.HtmxMiddleware",
    "django.middleware.csrf.CsrfViewMiddleware",
    "django.contrib.messages.middleware.MessageMiddleware",
    "django.middleware.clickjacking.XFrameOptionsMiddleware",
    "dashboard.views.frame.middleware.SignInMiddleware",
]
TEMPLATES = [
    {
        "BACKEND": "django.template.backends.django.DjangoTemplates",
        "DIRS": [_ASSETS_DIR / "templates"],
        "OPTIONS": {
            "loaders": [
                (
                    "template_partials.loader.Loader",
                    [("django.template.loaders.cached.Loader", ["teamsui.templating.Loader"])],
                )
            ],
            "builtins": [
                "template_partials.templatetags.partials",
                "django.contrib.humanize.templatetags.humanize",
                "django.templatetags.static",
                "dashboard.views.common.tags",
                "dashboard.views.common.components",
                "dashboard.views.editing.form_tags",
            ],
            "context_processors": [
                "django.template.context_processors.request",
                "django.contrib.messages.context_processors.messages",
                "dashboard.views.frame.context.get_site_context",
            ],
        },
    }
]

DATABASES = {
    "default": environment.database(DATA_DIR) | {"CONN_MAX_AGE": 60, "CONN_HEALTH_CHECKS": True}
}
DEFAULT_AUTO_FIELD = "django.db.models.BigAutoField"

STATIC_URL = "/static/"
STATIC_ROOT = DATA_DIR / "static"
STATICFILES_DIRS = [_ASSETS_DIR / "static"]
STORAGES = {"staticfiles": {"BACKEND": "teamsui.storage.StaticStorage"}}
WHITENOISE_USE_FINDERS = True

# Cookies are shared between ports, so the default names would clash with other local apps.
SESSION_COOKIE_NAME = "teamsui_session"
CSRF_COOKIE_NAME = "teamsui_csrf"
CSRF_COOKIE_HTTPONLY = True
CSRF_FAILURE_VIEW = "dashboard.views.frame.error_pages.csrf_failure"
# Room for a pasted import just over its own limit, which is then refused in plain words.
DATA_UPLOAD_MAX_MEMORY_SIZE = 32 * 1024 * 1024
MESSAGE_STORAGE = "django.contrib.messages.storage.session.SessionStorage"
CONTENT_SECURITY_POLICY = {
    "DIRECTIVES": {
        "default-src": ["'none'"],
        "script-src": ["'self'"],
        "style-src": ["'self'"],
        "img-src": ["'self'"],
        "connect-src": ["'self'"],
        "form-action": ["'self'"],
        "base-uri": ["'none'"],
        "frame-ancestors": ["'none'"],
    }
}

if PUBLIC_URL:
    ALLOWED_HOSTS.append(urlsplit(PUBLIC_URL).hostname or "")
    CSRF_TRUSTED_ORIGINS = [PUBLIC_URL]
    SESSION_COOKIE_SECURE = CSRF_COOKIE_SECURE = SECURE_SSL_REDIRECT = True
    # The prefix stops a sibling subdomain from planting either cookie.
    SESSION_COOKIE_NAME, CSRF_COOKIE_NAME = "__Host-teamsui_session", "__Host-teamsui_csrf"
    SECURE_HSTS_SECONDS = 365 * 24 * 3600
    SECURE_HSTS_INCLUDE_SUBDOMAINS = SECURE_HSTS_PRELOAD = True

LANGUAGE_CODE = "en-gb"
USE_I18N = False
TIME_ZONE = "UTC"

_LOG_LEVEL = environment.choice(
    "TEAMSUI_LOG_LEVEL", ("info", "warning", "error"), "info" if PUBLIC_URL else "warning"
)
LOGGING = {
    "version": 1,
    "disable_existing_loggers": False,
    "formatters": {"plain": {"()": "teamsui.logs.Formatter"}},
    "handlers": {
        "stderr": {"class": "logging.StreamHandler", "formatter": "plain"},
        "discard": {"class": "logging.NullHandler"},
    },
    # Apprise and the libraries that it sends with log the secrets in notification addresses.
    # Each channel can bring another library, so only the loggers named here are written.
    "root": {"handlers": ["discard"], "level": "WARNING"},
    "loggers": {
        "django": {"handlers": ["stderr"], "level": "ERROR"},
        "teamsui": {"handlers": ["stderr"], "level": _LOG_LEVEL.upper()},
        **{name: {"handlers": ["stderr"]} for name in ("dashboard", "waitress", "psycopg")},
        # These also stay away from any handler that another WSGI server adds to the root.
        **{
            name: {"handlers": ["discard"], "propagate": False}
            for name in ("apprise", "urllib3", "requests", "requests_oauthlib", "oauthlib")
        },
    },
}

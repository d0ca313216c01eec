"""One settings module, driven by the environment. See docs/settings.md."""

from pathlib import Path
from typing import Any

from teamsui import environment

_PACKAGE_DIR = Path(__file__).resolve().parent
# A wheel carries templates and static files inside the package; a checkout has them beside it.
_ASSETS_DIR = _PACKAGE_DIR if (_PACKAGE_DIR / "templates").is_dir() else _PACKAGE_DIR.parent

GITHUB_HOST = environment.github_host()
WRITE_INTERVAL = environment.seconds("TEAMSUI_WRITE_INTERVAL", 1)
DEBUG = environment.switch("TEAMSUI_DEBUG")
DATA_DIR = environment.data_dir()
SECRET_KEY = environment.stored_key(DATA_DIR / "secret.key")
TOKEN_KEYS = [environment.stored_key(DATA_DIR / "token.key")]
# Filled by the demo command alone: the people whom one click signs in.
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
    "template_partials",
]
MIDDLEWARE = [
    "django.middleware.security.SecurityMiddleware",
    "whitenoise.middleware.WhiteNoiseMiddleware",
    "csp.middleware.CSPMiddleware",
    "django.contrib.sessions.middleware.SessionMiddleware",
    "django.middleware.common.CommonMiddleware",
    "django_htmx.middleware.HtmxMiddleware",
    "django.middleware.csrf.CsrfViewMiddleware",
    "django.contrib.messages.middleware.MessageMiddleware",
    "django.middleware.clickjacking.XFrameOptionsMiddleware",
    "dashboard.views.middleware.SignInMiddleware",
]
TEMPLATES = [
    {
        "BACKEND": "django.template.backends.django.DjangoTemplates",
        "DIRS": [_ASSETS_DIR / "templates"],
        "OPTIONS": {
            "builtins": ["template_partials.templatetags.partials", "dashboard.views.tags"],
            "context_processors": [
                "django.template.context_processors.request",
                "django.contrib.messages.context_processors.messages",
                "dashboard.views.frame.installation",
            ],
        },
    }
]

DATABASES: dict[str, dict[str, Any]] = {
    "default": {
        "ENGINE": "django.db.backends.sqlite3",
        "NAME": DATA_DIR / "teamsui.sqlite3",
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
CSRF_FAILURE_VIEW = "dashboard.views.problems.csrf_failure"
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

LANGUAGE_CODE = "en-gb"
USE_I18N = False
TIME_ZONE = "UTC"

LOGGING = {
    "version": 1,
    "disable_existing_loggers": False,
    "formatters": {"plain": {"format": "%(asctime)s %(levelname)s %(name)s %(message)s"}},
    "handlers": {"stderr": {"class": "logging.StreamHandler", "formatter": "plain"}},
    "root": {"handlers": ["stderr"], "level": "WARNING"},
    "loggers": {"django": {"handlers": [], "level": "ERROR"}},
}

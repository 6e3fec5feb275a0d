from collections.abc import Mapping
from typing import Any

from django.core.exceptions import ImproperlyConfigured

from .._errors import ConfigError
from .._login import Login, resolve_login

PASSED_ON = (
    "profile",
    "credentials",
    "role_arn",
    "signing_host",
    "signing_port",
    "token_duration_secs",
    "ca_file",
)
_OWN = ("rds_iam_auth", "region_name", "verify_tls", *PASSED_ON)


def for_driver(params: Mapping[str, Any]) -> dict[str, Any]:
    """Django hands all of OPTIONS to the driver, which refuses those that it does not know."""
    return {key: value for key, value in params.items() if key not in _OWN}


def login_of(settings: Mapping[str, Any], engine: str) -> Login | None:
    """None when the connection is left to Django."""
    options = settings["OPTIONS"]
    iam = options.get("rds_iam_auth", False)
    if not isinstance(iam, bool):
        raise ImproperlyConfigured(
            f'OPTIONS["rds_iam_auth"] must be True or False, not a {type(iam).__name__}.'
        )
    if not iam and not options.get("verify_tls"):
        return None
    server = {name.lower(): settings[name] or None for name in ("HOST", "PORT", "USER")}
    auth = {"iam_auth": True} if iam else {"password": settings["PASSWORD"] or "", "ssl": True}
    own = {name: options.get(name) for name in PASSED_ON}
    try:
        return resolve_login(
            {"engine": engine, "region": options.get("region_name"), **server, **auth, **own}
        )
    except ConfigError as error:
        raise ImproperlyConfigured(str(error)) from error

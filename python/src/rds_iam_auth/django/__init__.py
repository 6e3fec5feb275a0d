"""Django's backends with IAM login: `rds_iam_auth.django.postgresql` and `rds_iam_auth.django.mysql`."""

from collections.abc import Mapping
from typing import Any

from .._login import resolve_login
from ._options import PASSED_ON

__all__ = ["database_settings"]


def database_settings(config: Mapping[str, Any] | str, **options: Any) -> dict[str, Any]:
    """An entry of DATABASES from a config, such as `config_from_env()`. `options` go into its OPTIONS."""
    login = resolve_login(config)
    own = {name: getattr(login, name) for name in PASSED_ON}
    own |= {"rds_iam_auth": login.iam, "region_name": login.region, "verify_tls": login.tls}
    if login.application_name and not login.is_mysql:
        own["application_name"] = login.application_name
    return {
        "ENGINE": f"{__name__}.{'mysql' if login.is_mysql else 'postgresql'}",
        "HOST": login.host,
        "PORT": login.port,
        "USER": login.user,
        "PASSWORD": login.password or "",
        "NAME": login.database or "",
        "OPTIONS": own | options,
    }

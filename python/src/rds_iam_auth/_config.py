"""The config, and how it is read from the environment and from a URL."""

import os
import re
from collections.abc import Callable, Mapping
from typing import Any, Literal, TypedDict, cast
from urllib.parse import parse_qsl, unquote, urlsplit

from ._endpoint import CLUSTER_ID, describe_host
from ._errors import ConfigError

Engine = Literal["mysql", "mariadb", "postgres", "dsql"]


class Config(TypedDict, total=False):
    """The Node library's options in snake_case. It has `iam_auth: True` or a `password`, never both."""

    url: str
    engine: Engine
    host: str
    port: int
    user: str
    database: str
    iam_auth: bool
    password: str
    region: str
    profile: str
    credentials: Any
    """A `boto3.Session` of your own."""
    role_arn: str
    signing_host: str
    signing_port: int
    token_duration_secs: int
    ca_file: str
    ssl: bool
    application_name: str
    orm_prefix: str
    driver: str
    """SQLAlchemy's name for the driver. By default, the first that is installed."""


_ENGINES: dict[str, Engine] = {
    "mysql": "mysql",
    "mariadb": "mariadb",
    "postgres": "postgres",
    "dsql": "dsql",
    "postgresql": "postgres",
    "aurora-postgresql": "postgres",
    "aurora-mysql": "mysql",
}


def read_engine(name: str, value: object) -> Engine:
    if engine := _ENGINES.get(str(value).lower()):
        return engine
    raise ConfigError(f'{name} must be one of mysql, mariadb, postgres, dsql, not "{value}".')


def read_integer(name: str, value: object, most: int) -> int:
    if re.fullmatch(r"[0-9]{1,9}", str(value)) and 1 <= int(str(value)) <= most:
        return int(str(value))
    raise ConfigError(f'{name} must be a whole number from 1 to {most}, not "{value}".')


def read_port(name: str, value: object) -> int:
    return read_integer(name, value, 65_535)


def read_duration(name: str, value: object) -> int:
    return read_integer(name, value, 604_800)


def _read_boolean(name: str, value: str) -> bool:
    if value.lower() in ("true", "1", "yes", "on"):
        return True
    if value.lower() in ("false", "0", "no", "off"):
        return False
    raise ConfigError(f'{name} must be true or false, not "{value}".')


def _read_ssl_mode(name: str, value: str) -> bool:
    if value not in ("require", "verify-ca", "verify-full", "disable"):
        raise ConfigError(f'{name} must be verify-full or disable, not "{value}".')
    return value != "disable"


def _read_text(_name: str, value: str) -> str:
    return value


_Settings = Mapping[str, tuple[str, Callable[[str, str], object]]]

_VARIABLES: _Settings = {
    "DB_ENGINE": ("engine", read_engine),
    "DB_HOST": ("host", _read_text),
    "DB_PORT": ("port", read_port),
    "DB_USER": ("user", _read_text),
    "DB_NAME": ("database", _read_text),
    "DB_IAM_AUTH": ("iam_auth", _read_boolean),
    "DB_CA_FILE": ("ca_file", _read_text),
    "DB_ROLE_ARN": ("role_arn", _read_text),
    "DB_SIGNING_HOST": ("signing_host", _read_text),
    "DB_SIGNING_PORT": ("signing_port", read_port),
}

# Spelt as in Node, so that one URL serves both.
_PARAMETERS: _Settings = {
    "region": ("region", _read_text),
    "profile": ("profile", _read_text),
    "tokenDurationSecs": ("token_duration_secs", read_duration),
    "iamAuth": ("iam_auth", _read_boolean),
    "roleArn": ("role_arn", _read_text),
    "signingHost": ("signing_host", _read_text),
    "signingPort": ("signing_port", read_port),
    "caFile": ("ca_file", _read_text),
    "sslrootcert": ("ca_file", _read_text),
    "sslmode": ("ssl", _read_ssl_mode),
    "application_name": ("application_name", _read_text),
}


def region_of_environment(env: Mapping[str, str] = os.environ) -> str | None:
    return env.get("AWS_REGION") or env.get("AWS_DEFAULT_REGION") or None


def config_from_env(env: Mapping[str, str] = os.environ) -> Config:
    """A config from DB_HOST, DB_PORT, DB_USER, DB_NAME, DB_ENGINE, AWS_REGION, and DB_IAM_AUTH or
    DB_PASSWORD. It also reads DB_CA_FILE, DB_ROLE_ARN, DB_SIGNING_HOST and DB_SIGNING_PORT.
    """
    # Deployment templates leave a variable empty to mean that it is not set.
    texts = {name: text for name in _VARIABLES if (text := env.get(name, "").strip())}
    if "DB_HOST" not in texts:
        raise ConfigError("DB_HOST is not set. Set it to the database's endpoint.")
    config = {key: read(name, texts[name]) for name, (key, read) in _VARIABLES.items() if name in texts}

    endpoint = describe_host(texts.get("DB_SIGNING_HOST", texts["DB_HOST"]))
    # AWS_REGION is where the application runs, which need not be where the database is.
    if region := endpoint.region or region_of_environment(env):
        config["region"] = region
    on_dsql = "dsql" in (config.get("engine"), endpoint.kind) or re.fullmatch(CLUSTER_ID, texts["DB_HOST"])
    if "user" not in config and not on_dsql:
        raise ConfigError("DB_USER is not set. Set it to the database account to log in as.")

    iam_auth, password = config.pop("iam_auth", None), env.get("DB_PASSWORD")
    if iam_auth and password:
        raise ConfigError("Set DB_IAM_AUTH=true or DB_PASSWORD, not both.")
    if not (iam_auth or password or (password == "" and iam_auth is False)):
        raise ConfigError("Set DB_IAM_AUTH=true, or DB_PASSWORD for local work.")
    return cast(Config, config | ({"iam_auth": True} if iam_auth else {"password": password}))


def parse_url(text: str) -> dict[str, object]:
    # No error repeats the URL, which may hold a password.
    malformed = ConfigError(
        "The connection URL is not of the form postgres://user@host:port/database or mysql://…. "
        "Percent-encode any of @ : / ? # % inside a part, such as the password."
    )
    try:
        url = urlsplit(text)
        port = url.port
    except ValueError:
        raise malformed from None
    # An `@` past the host means that a password's `/`, `?` or `#` has cut the URL short.
    if (
        not url.hostname
        or url.fragment
        or "@" in url.path + url.query
        or re.search("%(?![0-9A-Fa-f]{2})", text)
    ):
        raise malformed

    scheme, _, driver = url.scheme.partition("+")
    parts = {"user": url.username, "password": url.password, "database": url.path[1:], "driver": driver}
    config: dict[str, object] = {key: unquote(part) for key, part in parts.items() if part}
    config |= {"engine": read_engine("The URL's scheme", scheme), "host": url.hostname, "port": port}
    for name, value in parse_qsl(url.query, keep_blank_values=True):
        if name not in _PARAMETERS:
            known = ", ".join(_PARAMETERS)
            raise ConfigError(f'The connection URL has the unknown parameter "{name}". It can have {known}.')
        key, read = _PARAMETERS[name]
        config[key] = read(name, value)
    return config

"""Checks a config and fills in its defaults."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from ._config import Config, Engine, parse_url, read_duration, read_engine, read_port, region_of_environment
from ._endpoint import CLUSTER_ID, REGION, describe_host, is_loopback
from ._errors import ConfigError

# DSQL ends every connection at 60 minutes, and a transaction may take five.
DSQL_LIFETIME_SECONDS = 3300

NEEDS_TLS = (
    "An IAM login needs verified TLS, because its token is sent as a clear password. "
    "For roots of your own, give ca_file. For a CNAME or a tunnel, give signing_host."
)


@dataclass(frozen=True)
class Login:
    engine: Engine
    host: str
    port: int
    signing_host: str
    signing_port: int
    user: str
    database: str | None
    application_name: str | None
    driver: str | None
    tls: bool
    ca_file: str | None
    password: str | None = field(repr=False)
    region: str | None
    profile: str | None
    credentials: Any
    role_arn: str | None
    token_duration_secs: int

    @property
    def iam(self) -> bool:
        return self.password is None

    @property
    def is_mysql(self) -> bool:
        return self.engine in ("mysql", "mariadb")


def _uses_iam(config: Mapping[str, Any]) -> bool:
    for name in ("iam_auth", "ssl"):
        if not isinstance(config.get(name, False), bool):
            raise ConfigError(f"{name} must be true or false, not a {type(config[name]).__name__}.")
    if config.get("iam_auth") and "password" in config:
        raise ConfigError("Give iam_auth: True or a password, not both.")
    if config.get("iam_auth", "url" in config and "password" not in config):
        return True
    if not isinstance(config.get("password"), str):
        raise ConfigError("Give iam_auth: True, or a password as a string.")
    return False


def _check_host(name: str, host: object) -> str:
    if not host:
        raise ConfigError(f"{name} is missing: give the database's endpoint.")
    if not re.fullmatch(r"\w[\w.-]*|[0-9a-fA-F]*(:[0-9a-fA-F.]*){2,}", str(host), re.ASCII):
        raise ConfigError(f"{name} must be a host name alone, with no scheme, user, port or path.")
    # A signature tells capitals from small letters, and DNS does not.
    return str(host).lower()


def _expand_cluster_id(host: str, config: Mapping[str, Any]) -> str:
    named = config.get("engine") == "dsql" and host.isalnum() and not is_loopback(host)
    if not named and not re.fullmatch(CLUSTER_ID, host):
        return host
    if not (region := config.get("region") or region_of_environment()):
        raise ConfigError(f"The DSQL cluster id {host} needs a region.")
    return f"{host}.dsql.{region}.on.aws"


def _choose_engine(config: Mapping[str, Any], signing_host: str) -> Engine:
    given = read_engine("engine", config["engine"]) if "engine" in config else None
    if describe_host(signing_host).kind == "dsql":
        if given in ("mysql", "mariadb"):
            raise ConfigError(f"{signing_host} is a DSQL cluster, but the engine is {given}.")
        return "dsql"
    by_port = str(config.get("signing_port", config.get("port"))) == "5432"
    by_driver = config.get("driver") in ("psycopg", "psycopg2", "asyncpg")
    return given or ("postgres" if by_port or by_driver else "mysql")


def check_ca_file(file: object) -> str:
    try:
        pem = Path(str(file)).read_bytes()
    except OSError as error:
        raise ConfigError(f"Cannot read the CA file {file}: {error.strerror}.") from error
    if b"-----BEGIN CERTIFICATE-----" not in pem:
        raise ConfigError(f"The CA file {file} holds no certificate in PEM form.")
    return str(file)


def _check_iam(login: Login) -> None:
    if not login.tls:
        raise ConfigError(NEEDS_TLS)
    if login.profile and login.credentials:
        raise ConfigError("Give profile or credentials, not both.")
    if login.credentials is not None and not hasattr(login.credentials, "get_credentials"):
        raise ConfigError("credentials must be a boto3.Session.")
    if login.role_arn is not None and not re.fullmatch(r"arn:[\w-]+:iam::\d{12}:role/\S+", login.role_arn):
        example = "arn:aws:iam::123456789012:role/app"
        raise ConfigError(f'"{login.role_arn}" is not a role\'s ARN, such as {example}.')
    if login.engine != "dsql" and login.token_duration_secs != 900:
        raise ConfigError("token_duration_secs is for DSQL. An RDS token always lasts 900 seconds.")
    if login.region is not None and not re.fullmatch(REGION, login.region):
        raise ConfigError(f'"{login.region}" is not an AWS region, such as eu-west-1.')


def _merge(given: Mapping[str, Any] | str) -> dict[str, Any]:
    own = {"url": given} if isinstance(given, str) else given
    if unknown := [key for key in own if key not in Config.__annotations__]:
        known = ", ".join(Config.__annotations__)
        raise ConfigError(f'The config has the unknown key "{unknown[0]}". It can have {known}.')
    layers = [parse_url(own["url"]) if own.get("url") is not None else {}, own]
    return {key: value for layer in layers for key, value in layer.items() if value is not None}


def resolve_login(given: Mapping[str, Any] | str) -> Login:
    config = _merge(given)
    iam = _uses_iam(config)
    host = _check_host("host", config.get("host"))
    if iam and "signing_host" not in config:
        host = _expand_cluster_id(host, config)
    signing_host = _check_host("signing_host", config.get("signing_host", host))
    engine = _choose_engine(config, signing_host)
    if engine == "dsql":
        config = {"user": "admin", "database": "postgres", "application_name": "rds-gitops", **config}
    if not config.get("user"):
        raise ConfigError("user is missing: give the database account to log in as.")
    if prefix := config.get("orm_prefix"):
        config["application_name"] = f"{prefix}:{config.get('application_name', 'rds-gitops')}"
    port = read_port("port", config.get("port", 3306 if engine in ("mysql", "mariadb") else 5432))

    login = Login(
        engine=engine,
        host=host,
        port=port,
        signing_host=signing_host,
        signing_port=read_port("signing_port", config.get("signing_port", port)),
        user=config["user"],
        database=config.get("database"),
        application_name=config.get("application_name"),
        driver=config.get("driver"),
        tls=config.get("ssl", iam or "ca_file" in config or not is_loopback(signing_host)),
        ca_file=check_ca_file(config["ca_file"]) if "ca_file" in config else None,
        password=None if iam else config["password"],
        region=config.get("region") or describe_host(signing_host).region or region_of_environment(),
        profile=config.get("profile"),
        credentials=config.get("credentials"),
        role_arn=config.get("role_arn"),
        token_duration_secs=read_duration("token_duration_secs", config.get("token_duration_secs", 900)),
    )
    if iam:
        _check_iam(login)
    return login

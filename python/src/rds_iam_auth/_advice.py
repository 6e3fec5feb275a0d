"""Adds the likely causes to a failed login, in the driver's own error."""

import re
from collections.abc import Iterator
from contextlib import contextmanager

from ._endpoint import describe_host
from ._login import Login
from ._roots import missing_root

# libpq gives no SQLSTATE for a failed login, so the text is all that the drivers share.
_REFUSED = (
    r"authentication failed|access denied|no pg_hba\.conf entry|role .* (does not exist|not permitted)"
    # MySQL plays a missing account with a plugin picked at random. From 8.4, this one is off by default.
    r"|plugin 'mysql_native_password' is not loaded"
)
_UNVERIFIED = r"certificate|hostname mismatch|address mismatch"
_TOKEN = r"\S*X-Amz-(Signature|Security-Token|Credential)=\S*"


def _causes(login: Login) -> Iterator[str]:
    endpoint, user = describe_host(login.signing_host), login.user
    signed = f"The token is signed for {login.signing_host}:{login.signing_port}"
    if endpoint.kind == "other":
        yield (
            f"{signed}, which is not an AWS endpoint. "
            "For a CNAME or a tunnel, give the real endpoint as signing_host and signing_port."
        )
    elif login.engine != "dsql" and login.host != login.signing_host:
        yield f"{signed}. If the server's own port is another, give it as signing_port."
    if endpoint.kind == "global":
        region = login.region or "the profile's region"
        yield (
            f"The token is signed for {region}. For a global database, give the region of "
            "its primary cluster, which a switchover or a failover changes."
        )
    if endpoint.region not in (None, login.region):
        yield f"The token is signed for {login.region}, but the endpoint is in {endpoint.region}."

    if login.is_mysql:
        clause = "IDENTIFIED WITH AWSAuthenticationPlugin AS 'RDS'"
        yield f"The account {user} does not exist, or is not {clause}."
    elif login.engine == "postgres":
        yield f"The role does not exist, or lacks rds_iam: GRANT rds_iam TO {user}."
    elif user != "admin":
        yield f"The role is not mapped to the caller: AWS IAM GRANT {user} TO '<the caller's ARN>'."

    if login.engine == "dsql":
        action = "DbConnectAdmin" if user == "admin" else "DbConnect"
        yield f"The caller's IAM policy lacks dsql:{action} on the cluster."
    else:
        yield (
            f"The caller's IAM policy lacks rds-db:connect on dbuser:<resource id>/{user}. "
            "The id starts with db-, cluster- or prx-, and is not the instance's name."
        )
        server = "proxy" if endpoint.kind == "proxy" else "database"
        yield f"IAM authentication is switched off on the {server}."

    if login.role_arn is None:
        yield "The database is in another AWS account: give a role of that account as role_arn."
    else:
        yield f"The database is in another AWS account than {login.role_arn}."


def _advice(text: str, login: Login) -> str | None:
    if login.iam and re.search(_REFUSED, text, re.IGNORECASE):
        return "\n- ".join([f"The IAM login of {login.user} was refused. Likely causes:", *_causes(login)])
    if re.search(_UNVERIFIED, text, re.IGNORECASE):
        if login.ca_file is None and (missing := missing_root(login.signing_host)):
            return f"{missing} Give the region's RDS certificate bundle as ca_file."
        return (
            "For a CNAME or a tunnel, give the real endpoint as signing_host: the certificate names it. "
            "If the server's root is not trusted, give the region's RDS certificate bundle as ca_file."
        )
    return None


@contextmanager
def advising(login: Login) -> Iterator[None]:
    try:
        yield
    except Exception as error:
        # aiomysql reports a TLS error as a failure to connect, with the reason as its cause.
        advice = _advice(f"{error} {error.__cause__}", login)
        if advice and error.args and isinstance(error.args[-1], str):
            # A proxy may repeat what it was sent.
            message = f"{re.sub(_TOKEN, '[token]', error.args[-1]).rstrip()}\n{advice}"
            error.args = (*error.args[:-1], message)
            if isinstance(error, OSError):
                error.strerror = message
        raise

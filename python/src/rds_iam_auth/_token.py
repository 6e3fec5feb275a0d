"""Signs tokens with boto3, from credentials that all connections of the process share."""

import os
import threading
import time
from collections.abc import Mapping
from typing import Any

from ._errors import ConfigError, CredentialsError
from ._login import Login, resolve_login

_REFRESH_BEFORE_SECONDS = 300
# An STS that is down should not cost a call a connection.
_PAUSE_SECONDS = 30
# A token is checked a moment after it is signed, and its credentials must still hold then.
_MARGIN_SECONDS = 10


class _Signer:
    """Holds a boto3 client. boto3 refreshes its own credentials, and this renews an assumed role's."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._client: Any = None
        self._ends = float("inf")
        self._asked = 0.0

    def client(self, login: Login) -> Any:
        with self._lock:
            paused = time.time() - self._asked < _PAUSE_SECONDS
            if not self._lasts(_MARGIN_SECONDS if paused else _REFRESH_BEFORE_SECONDS):
                try:
                    self._renew(login)
                except Exception:
                    if not self._lasts(_MARGIN_SECONDS):
                        raise
                finally:
                    self._asked = time.time()
            return self._client

    def _lasts(self, seconds: float) -> bool:
        return self._client is not None and self._ends - time.time() > seconds

    def _renew(self, login: Login) -> None:
        import boto3
        from botocore.exceptions import NoCredentialsError

        session: Any = login.credentials
        if session is None:
            session = boto3.Session(profile_name=login.profile, region_name=login.region)
        # A client that was made without credentials would never look for them again.
        if session.get_credentials() is None:
            raise NoCredentialsError
        if not (region := login.region or session.region_name):
            raise ConfigError(
                f"The name {login.signing_host} does not tell the AWS region. "
                "Give the region, or set AWS_REGION."
            )
        service = "dsql" if login.engine == "dsql" else "rds"
        if login.role_arn is None:
            self._client = session.client(service, region)
            return
        keys = _assume_role(session, region, login.role_arn)
        self._client = session.client(
            service,
            region,
            aws_access_key_id=keys["AccessKeyId"],
            aws_secret_access_key=keys["SecretAccessKey"],
            aws_session_token=keys["SessionToken"],
        )
        self._ends = keys["Expiration"].timestamp()


def _assume_role(session: Any, region: str, role_arn: str) -> Any:
    from botocore.config import Config
    from botocore.exceptions import ClientError

    # Connections wait for this call, and boto3 would give it minutes.
    limits = Config(connect_timeout=5, read_timeout=10, retries={"mode": "standard"})
    try:
        sts = session.client("sts", region, config=limits)
        return sts.assume_role(RoleArn=role_arn, RoleSessionName="rds-gitops")["Credentials"]
    except ClientError as error:
        raise CredentialsError(
            f"Cannot assume {role_arn}: {error}\n"
            "The caller needs sts:AssumeRole on that role, and the role's trust policy must name the caller."
        ) from error


_signers: dict[tuple[object, ...], _Signer] = {}


def _sign(login: Login) -> Any:
    source = (login.credentials, login.profile, *map(os.getenv, ("AWS_PROFILE", "AWS_ACCESS_KEY_ID")))
    key = (*source, login.role_arn, login.region, login.engine == "dsql")
    client = _signers.setdefault(key, _Signer()).client(login)
    if login.engine != "dsql":
        return client.generate_db_auth_token(login.signing_host, login.signing_port, login.user)
    if login.user == "admin":
        return client.generate_db_connect_admin_auth_token(
            login.signing_host, None, login.token_duration_secs
        )
    return client.generate_db_connect_auth_token(login.signing_host, None, login.token_duration_secs)


def sign_token(login: Login) -> str:
    """Signing is local. Only a refresh of the credentials uses the network, and may block."""
    from botocore.exceptions import BotoCoreError, ClientError, SSOError, TokenRetrievalError

    profile = login.profile or os.getenv("AWS_PROFILE")
    try:
        return str(_sign(login))
    except (SSOError, TokenRetrievalError) as error:
        sign_in = f"aws sso login --profile {profile}" if profile else "aws sso login"
        raise CredentialsError(f"The AWS SSO login has expired or is missing. Run: {sign_in}") from error
    except (BotoCoreError, ClientError) as error:
        raise CredentialsError(
            f"Found no AWS credentials{f' for the profile {profile}' if profile else ''}: {error}\n"
            "Choose a profile with AWS_PROFILE, or give the workload an IAM role."
        ) from error


def generate_auth_token(config: Mapping[str, Any] | str) -> str:
    """A token to use as the password of another driver. Call it for each new connection, and send it
    over verified TLS only.
    """
    login = resolve_login({"iam_auth": True, **({"url": config} if isinstance(config, str) else config)})
    if not login.iam:
        raise ConfigError("A password login has no token.")
    return sign_token(login)

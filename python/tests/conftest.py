"""Connects the tests to the token-checking servers of the Node tests, and keeps boto3 on loopback."""

import json
import os
import re
import subprocess
import time
from contextlib import ExitStack
from pathlib import Path

import pytest
import time_machine

from rds_iam_auth import _token

ROOT = Path(__file__).parents[2]


def snake_case(mapping):
    return {re.sub("([A-Z])", r"_\1", key).lower(): value for key, value in mapping.items()}


class Servers:
    def __init__(self, process):
        self._process = process
        vars(self).update(snake_case(self.call("facts")))

    def call(self, *request):
        print(json.dumps(request), file=self._process.stdin, flush=True)
        return json.loads(self._process.stdout.readline())

    def account(self, family, variant="verified", **expected):
        """The config of a new IAM account."""
        return snake_case(self.call("account", family, variant, expected))

    def verdicts(self, config):
        return [login["verdict"] for login in self.call("logins", config["user"])]


@pytest.fixture(scope="session")
def servers():
    command = ["node", ROOT / "test/support/serve-iam.js"]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as process:
        yield Servers(process)
        process.communicate()


@pytest.fixture(autouse=True)
def offline(servers, monkeypatch):
    for name in [name for name in os.environ if re.match("AWS_|DB_|PG[A-Z]+$|SSL_CERT_", name)]:
        monkeypatch.delenv(name)
    monkeypatch.setenv("AWS_EC2_METADATA_DISABLED", "true")
    monkeypatch.setenv("AWS_ACCESS_KEY_ID", servers.access_key_id)
    monkeypatch.setenv("AWS_SECRET_ACCESS_KEY", servers.secret_access_key)
    monkeypatch.setenv("AWS_ENDPOINT_URL", servers.sts_url)
    for name in ("AWS_CONFIG_FILE", "AWS_SHARED_CREDENTIALS_FILE", "BOTO_CONFIG"):
        monkeypatch.setenv(name, os.devnull)


@pytest.fixture
def assumptions(servers, monkeypatch):
    """Counts the calls of AssumeRole, as in a new process."""
    monkeypatch.setattr(_token, "_signers", {})
    before = servers.call("assumptions")
    return lambda: servers.call("assumptions") - before


@pytest.fixture
def pass_minutes(servers):
    """Moves our clock and the servers' forward."""
    skew = 0

    def advance(minutes):
        nonlocal skew
        skew += minutes * 60
        travels.enter_context(time_machine.travel(time.time() + minutes * 60))
        servers.call("skew", skew)

    with ExitStack() as travels:
        yield advance
    servers.call("skew", 0)

"""test/auth/vectors.test.js reads the same file."""

import json
from datetime import datetime
from urllib.parse import parse_qsl

import boto3
import pytest
import time_machine
from conftest import ROOT, snake_case

from rds_iam_auth import ConfigError, config_from_env, generate_auth_token
from rds_iam_auth._advice import advising
from rds_iam_auth._endpoint import describe_host
from rds_iam_auth._login import resolve_login

VECTORS = json.loads((ROOT / "test/auth/vectors.json").read_text(encoding="utf-8"))


def each(section):
    return pytest.mark.parametrize(
        "case", VECTORS[section], ids=lambda case: case.get("name", case.get("host"))
    )


def assert_refused(work, message):
    with pytest.raises(ConfigError) as caught:
        work()
    assert message in str(caught.value)
    assert "hunter2" not in str(caught.value)


@each("environments")
def test_environment(case):
    if "error" in case:
        assert_refused(lambda: config_from_env(case["env"]), case["error"])
    else:
        assert config_from_env(case["env"]) == snake_case(case["config"])


@each("hosts")
def test_host(case):
    assert describe_host(case["host"]) == (case["kind"], case.get("region"))


@each("logins")
def test_login(case):
    config = snake_case(case["config"])
    if "error" in case:
        assert_refused(lambda: resolve_login(config), case["error"])
    else:
        assert snake_case(case["login"]).items() <= vars(resolve_login(config)).items()


@each("tokens")
def test_token(case):
    session = boto3.Session(**{f"aws_{key}": value for key, value in snake_case(case["credentials"]).items()})
    with time_machine.travel(datetime.fromisoformat(VECTORS["clock"].replace("Z", "+00:00")), tick=False):
        token = generate_auth_token({**snake_case(case["config"]), "credentials": session})
    endpoint, query = token.split("/?")
    assert {"endpoint": endpoint, **dict(parse_qsl(query))} == case["fields"]


@each("advice")
@pytest.mark.parametrize("refusal", ["Access denied", "Plugin 'mysql_native_password' is not loaded"])
def test_advice(case, refusal):
    config = snake_case(case["config"])
    with pytest.raises(RuntimeError) as caught, advising(resolve_login(config)):
        raise RuntimeError(f"{refusal} with {generate_auth_token(config)}")
    message = str(caught.value)
    assert [text for text in case["has"] if text not in message] == []
    assert [text for text in [*case["lacks"], "X-Amz"] if text in message] == []

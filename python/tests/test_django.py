import json
import subprocess
import sys
import uuid

import django
import pytest
from conftest import ROOT
from django.conf import settings
from django.core.exceptions import ImproperlyConfigured
from django.db import OperationalError
from django.db.utils import ConnectionHandler

from rds_iam_auth.django import database_settings

both = pytest.mark.parametrize("family", ["postgres", "mysql"])


@pytest.fixture(scope="module", autouse=True)
def _django():
    settings.configure(USE_TZ=True)
    django.setup()


@pytest.fixture
def connect():
    """Opens a new Django connection on each call, as each thread of a server does."""
    alias, opened = uuid.uuid4().hex, []

    def open_one(database):
        opened.append(ConnectionHandler({"default": {}, alias: database}).create_connection(alias))
        with opened[-1].cursor() as cursor:
            cursor.execute("SELECT CURRENT_USER")
            return cursor.fetchone()[0].split("@")[0]

    yield open_one
    for connection in opened:
        connection.close()
    if opened and opened[0].settings_dict["OPTIONS"].get("pool"):
        opened[0].close_pool()


def written(config, **options):
    """An entry of DATABASES as a person writes it."""
    return {
        "ENGINE": f"rds_iam_auth.django.{'postgresql' if config['engine'] == 'postgres' else 'mysql'}",
        "HOST": config["host"],
        "PORT": str(config["port"]),
        "USER": config["user"],
        "PASSWORD": config.get("password", ""),
        "NAME": config["database"],
        "OPTIONS": {
            "rds_iam_auth": True,
            "region_name": config["region"],
            "ca_file": config["ca_file"],
            **options,
        },
    }


@pytest.mark.parametrize(
    ("family", "options"),
    [("postgres", {}), ("mysql", {}), ("postgres", {"pool": {"min_size": 0, "max_size": 4, "timeout": 20}})],
)
def test_new_connections_open_past_15_minutes(family, options, servers, connect, pass_minutes):
    config = servers.account(family)
    database = written(config, **options)
    assert connect(database) == config["user"]
    pass_minutes(16)
    assert [connect(database), connect(database)] == [config["user"]] * 2
    assert set(servers.verdicts(config)) == {"accepted"}
    assert len(servers.verdicts(config)) >= 3


@both
def test_the_switch_chooses_between_the_token_and_the_password(family, servers, connect):
    config = servers.account(family)
    assert connect(written({**config, "password": "stale"})) == config["user"]
    assert connect(written({**config, **servers.call("admin", family)}, rds_iam_auth=False)) == "admin"


@both
def test_settings_come_from_a_config_and_keep_its_tls(family, servers, connect):
    config = servers.account(family, principal=servers.role_arn)
    assert (
        connect(database_settings({**config, "role_arn": servers.role_arn}, connect_timeout=30))
        == config["user"]
    )
    by_password = {**config, **servers.call("admin", family), "iam_auth": False}
    assert connect(database_settings(by_password)) == "admin"
    with pytest.raises(OperationalError, match="ca_file"):
        connect(database_settings({**by_password, "ca_file": servers.other_ca_file}))


@both
def test_a_refusal_is_djangos_error_with_the_causes(family, servers, connect):
    with pytest.raises(OperationalError, match="Likely causes") as caught:
        connect(written(servers.account(family, endpoint="other:1")))
    assert "X-Amz" not in str(caught.value)


@both
@pytest.mark.parametrize("variant", ["misnamed", "plain"])
def test_no_token_goes_to_a_server_that_is_not_verified(family, variant, servers, connect):
    config = servers.account(family, variant)
    with pytest.raises(OperationalError, match=r"SSL|certificate"):
        connect(written(config))
    assert servers.verdicts(config) == []


@pytest.mark.parametrize(
    ("options", "message"),
    [({"rds_iam_auth": "false"}, "must be True or False"), ({"region_name": "Ireland"}, "not an AWS region")],
)
def test_wrong_options_are_explained(options, message, servers, connect):
    with pytest.raises(ImproperlyConfigured, match=message):
        connect(written(servers.account("postgres"), **options))


def test_pymysql_can_stand_in_for_mysqlclient(servers):
    config = servers.account("mysql")
    script = """
import json, sys, pymysql
pymysql.install_as_MySQLdb()
from django.conf import settings
from django.db import connection
settings.configure(DATABASES={"default": json.loads(sys.argv[1])})
connection.ensure_connection()
"""
    subprocess.run(
        [sys.executable, "-c", script, json.dumps(written(config))], cwd=ROOT / "python/src", check=True
    )
    assert servers.verdicts(config) == ["accepted"]

import asyncio
import ssl
import threading
import traceback

import boto3
import pytest
from sqlalchemy import NullPool, event, text
from sqlalchemy.util import greenlet_spawn

from rds_iam_auth import ConfigError, create_async_engine, create_engine

IDENTITY = {
    "postgres": "SELECT current_user, ssl FROM pg_stat_ssl WHERE pid = pg_backend_pid()",
    "mysql": """SELECT SUBSTRING_INDEX(CURRENT_USER(), '@', 1), variable_value <> ''
        FROM information_schema.session_status WHERE variable_name = 'Ssl_cipher'""",
}


class Way:
    """One driver, sync or async, behind one face."""

    def __init__(self, family, driver, is_async):
        self.family, self.driver, self.is_async = family, driver, is_async

    def rows(self, config, sql=None, steps=(lambda: None,), **options):
        """Opens a connection after each step while the earlier ones stay open, and gives each one's row."""
        query = text(sql or IDENTITY[self.family])
        config = {**config, "driver": self.driver}

        def run(engine):
            held = []
            try:
                for step in steps:
                    step()
                    held.append(engine.connect())
                return [tuple(connection.execute(query).one()) for connection in held]
            finally:
                for connection in held:
                    connection.close()
                engine.dispose()

        if not self.is_async:
            return run(create_engine(config, **options))
        return asyncio.run(greenlet_spawn(run, create_async_engine(config, **options).sync_engine))


WAYS = [
    Way("postgres", "psycopg", False),
    Way("postgres", "psycopg2", False),
    Way("postgres", "psycopg", True),
    Way("postgres", "asyncpg", True),
    Way("mysql", "pymysql", False),
    Way("mysql", "mysqldb", False),
    Way("mysql", "aiomysql", True),
]


def each(ways):
    return pytest.mark.parametrize("way", ways, ids=lambda way: way.driver + "-async" * way.is_async)


@each(WAYS)
def test_the_pool_grows_past_15_minutes_and_past_the_role(way, servers, assumptions, pass_minutes):
    config = {**servers.account(way.family, principal=servers.role_arn), "role_arn": servers.role_arn}
    steps = [lambda: None, lambda: pass_minutes(16), lambda: pass_minutes(60)]
    assert way.rows(config, steps=steps) == [(config["user"], True)] * 3
    assert (servers.verdicts(config), assumptions()) == (["accepted"] * 3, 2)


@each(WAYS)
def test_a_password_logs_in(way, servers):
    config = {**servers.account(way.family), **servers.call("admin", way.family), "iam_auth": False}
    assert way.rows(config) == [("admin", True)]
    assert way.rows({**config, "ca_file": None})[0][0] == "admin"


@each(WAYS)
def test_a_tunnel_signs_for_the_real_endpoint_and_checks_its_name(way, servers):
    config = servers.account(way.family, "misnamed", endpoint=f"{servers.rds_host}:4000")
    config |= {"signing_host": servers.rds_host, "signing_port": 4000, "region": None}
    if way.driver == "mysqldb":
        with pytest.raises(ConfigError, match="cannot verify a CNAME or a tunnel"):
            way.rows(config)
    else:
        assert way.rows(config) == [(config["user"], True)]


@each(WAYS)
def test_a_refusal_keeps_the_error_and_adds_causes_but_no_token(way, servers):
    config = servers.account(way.family, endpoint=f"{servers.rds_host}:4000")
    with pytest.raises(
        Exception, match=r"(?s)(Access denied|authentication failed).*CNAME.*role_arn"
    ) as caught:
        way.rows(config)
    assert type(getattr(caught.value, "orig", caught.value)).__module__.split(".")[0] != "rds_iam_auth"
    assert "X-Amz" not in "".join(traceback.format_exception(caught.value))
    assert servers.verdicts(config) == ["wrong endpoint"]


@each(WAYS)
@pytest.mark.parametrize("fault", ["misnamed", "unknown CA", "plain"])
def test_no_token_goes_to_a_server_that_is_not_verified(way, fault, servers):
    config = servers.account(way.family, "verified" if fault == "unknown CA" else fault)
    if fault == "unknown CA":
        config["ca_file"] = servers.other_ca_file
    with pytest.raises(Exception, match="SSL" if fault == "plain" else "(?s)signing_host.*ca_file"):
        way.rows(config)
    assert servers.verdicts(config) == []


@each(WAYS)
def test_connect_args_cannot_weaken_tls(way, servers):
    config = servers.account(way.family, "misnamed")
    unchecked = ssl.create_default_context()
    unchecked.check_hostname = False
    for weak in ({"sslmode": "disable"}, {"ssl": False}, {"ssl": unchecked}, {"ssl_disabled": True}):
        with pytest.raises(ConfigError, match="needs verified TLS"):
            way.rows(config, connect_args=weak)
    partial = {"sslmode": "require"} if way.family == "postgres" else {"ssl_ca": config["ca_file"]}
    with pytest.raises(Exception, match="signing_host"):
        way.rows(config, connect_args=partial)
    assert servers.verdicts(config) == []


@each([way for way in WAYS if way.family == "postgres"])
def test_dsql_gets_its_own_token_and_an_application_name(way, servers):
    config = servers.account("postgres", endpoint=servers.dsql_host)
    config |= {"signing_host": servers.dsql_host, "engine": None, "region": None, "orm_prefix": "orm"}
    assert way.rows(config, "SHOW application_name") == [("orm:rds-gitops",)]


def test_a_dsql_connection_is_retired_before_the_hour(servers, pass_minutes):
    config = servers.account("postgres", endpoint=servers.dsql_host)
    engine = create_engine({**config, "signing_host": servers.dsql_host})
    logins = []
    for minutes in (0, 54, 2):
        pass_minutes(minutes)
        engine.connect().close()
        logins.append(len(servers.verdicts(config)))
    engine.dispose()
    assert logins == [1, 1, 2]


def test_options_and_listeners_work_and_the_url_has_no_token(servers):
    config = servers.account("postgres")
    engine = create_engine(config, poolclass=NullPool, connect_args={"options": "-c lock_timeout=1234"})
    event.listen(engine, "do_connect", lambda _d, _r, _a, params: params.update(application_name="billing"))
    with engine.connect() as connection:
        query = text("SELECT current_setting('lock_timeout'), current_setting('application_name')")
        assert connection.execute(query).one() == ("1234ms", "billing")
    assert engine.url.password is None


@pytest.mark.parametrize("family", ["postgres", "mysql"])
def test_the_event_loop_runs_while_credentials_are_fetched(family, servers):
    fetching, loop_has_run = threading.Event(), threading.Event()

    class SlowSession(boto3.Session):
        def get_credentials(self):
            fetching.set()
            assert loop_has_run.wait(30), "the event loop is blocked"
            return super().get_credentials()

    config = {**servers.account(family), "credentials": SlowSession()}

    async def main():
        engine = create_async_engine(config)
        connecting = asyncio.ensure_future(engine.connect())
        await asyncio.to_thread(fetching.wait, 30)
        loop_has_run.set()
        connection = await connecting
        row = (await connection.execute(text(IDENTITY[family]))).one()
        await connection.close()
        await engine.dispose()
        return row

    assert asyncio.run(main()) == (config["user"], True)


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        ({"driver": "pg8000"}, {}, "must be psycopg or psycopg2"),
        ({"driver": "asyncpg"}, {}, "must be psycopg or psycopg2"),
        ({}, {"creator": object}, "without this login"),
    ],
)
def test_what_would_go_round_the_login_is_refused(servers, change, options, message):
    with pytest.raises(ConfigError, match=message):
        create_engine({**servers.account("postgres"), **change}, **options)

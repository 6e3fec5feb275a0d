"""SQLAlchemy is an extra, so it is imported only when an engine is made."""

from __future__ import annotations

from collections.abc import Mapping
from importlib.util import find_spec
from typing import TYPE_CHECKING, Any

from ._advice import advising
from ._drivers import DRIVERS, connect_params
from ._errors import ConfigError
from ._login import DSQL_LIFETIME_SECONDS, Login, resolve_login

if TYPE_CHECKING:
    from sqlalchemy import URL, Engine
    from sqlalchemy.ext.asyncio import AsyncEngine


def choose_driver(login: Login, is_async: bool) -> str:
    known = DRIVERS[login.is_mysql, is_async]
    if login.driver is not None and login.driver not in known:
        kind = "an async engine" if is_async else "an engine"
        raise ConfigError(
            f'For {kind} on {login.engine}, driver must be {" or ".join(known)}, not "{login.driver}".'
        )
    installed = (name for name in known if find_spec("MySQLdb" if name == "mysqldb" else name))
    if driver := login.driver or next(installed, None):
        return driver
    raise ConfigError(f"No driver for {login.engine} is installed. Install {known[0]}.")


def log_in_through(engine: Engine, login: Login) -> None:
    """Wraps the dialect's `connect`. A `do_connect` listener would see no failure, or silence later ones."""
    dialect = engine.dialect
    connect = dialect.connect

    def connect_with_login(*args: Any, **given: Any) -> Any:
        if dialect.is_async:
            import asyncio

            from sqlalchemy.util import await_only

            # SQLAlchemy calls this in a greenlet, which can hand the loop back while a thread signs.
            params = await_only(asyncio.to_thread(connect_params, login, dialect.driver, given))
        else:
            params = connect_params(login, dialect.driver, given)
        with advising(login):
            return connect(*args, **params)

    dialect.connect = connect_with_login  # type: ignore[method-assign]


def _prepare(login: Login, is_async: bool, options: dict[str, Any]) -> tuple[URL, dict[str, Any]]:
    from sqlalchemy import URL

    if bypass := {"creator", "async_creator", "pool"} & options.keys():
        raise ConfigError(f"{bypass.pop()}= would open connections without this login. Leave it out.")
    driver = choose_driver(login, is_async)
    if login.engine == "dsql":
        options = {"pool_recycle": DSQL_LIFETIME_SECONDS, **options}
        # DSQL has no extensions, and no SAVEPOINT, which psycopg's search for hstore uses.
        if driver != "asyncpg":
            options.setdefault("use_native_hstore", False)
    name = f"{'mysql' if login.is_mysql else 'postgresql'}+{driver}"
    return URL.create(name, login.user, None, login.host, login.port, login.database), options


def create_engine(config: Mapping[str, Any] | str, **options: Any) -> Engine:
    """An engine whose every connection logs in with a new token. `options` go to SQLAlchemy."""
    import sqlalchemy

    login = resolve_login(config)
    url, options = _prepare(login, False, options)
    engine = sqlalchemy.create_engine(url, **options)
    log_in_through(engine, login)
    return engine


def create_async_engine(config: Mapping[str, Any] | str, **options: Any) -> AsyncEngine:
    """As `create_engine`. Credentials are fetched in a thread, so the event loop goes on."""
    import sqlalchemy.ext.asyncio

    login = resolve_login(config)
    url, options = _prepare(login, True, options)
    engine = sqlalchemy.ext.asyncio.create_async_engine(url, **options)
    log_in_through(engine.sync_engine, login)
    return engine

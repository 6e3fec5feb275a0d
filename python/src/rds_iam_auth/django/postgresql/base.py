from typing import Any

from django.db.backends.postgresql import base

from ..._advice import advising
from ..._drivers import connect_params
from ..._login import DSQL_LIFETIME_SECONDS, Login
from .._options import for_driver, login_of


def _with_login(connection_class: Any, login: Login) -> type:
    class Connection(connection_class):  # type: ignore[misc]
        has_login = True

        @classmethod
        def connect(cls, conninfo: str = "", **given: Any) -> Any:
            params = connect_params(login, "psycopg", given)
            with advising(login):
                return super().connect(conninfo, **params)

    return Connection


class DatabaseWrapper(base.DatabaseWrapper):
    def get_connection_params(self) -> dict[str, Any]:
        return for_driver(super().get_connection_params())

    @property
    def pool(self) -> Any:
        # Django fixes the pool's arguments once, so the token comes from the pool's connection class.
        pool: Any = getattr(super(), "pool", None)
        if pool is None or hasattr(pool.connection_class, "has_login"):
            return pool
        if login := login_of(self.settings_dict, "postgres"):
            if login.engine == "dsql":
                pool.max_lifetime = min(pool.max_lifetime, DSQL_LIFETIME_SECONDS)
            pool.connection_class = _with_login(pool.connection_class, login)
        return pool

    def get_new_connection(self, conn_params: Any) -> Any:
        if self.pool or (login := login_of(self.settings_dict, "postgres")) is None:
            return super().get_new_connection(conn_params)
        params = connect_params(login, "psycopg", conn_params)
        with advising(login):
            return super().get_new_connection(params)

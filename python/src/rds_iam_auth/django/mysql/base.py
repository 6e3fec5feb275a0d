from typing import Any

from django.db.backends.mysql import base

from ..._advice import advising
from ..._drivers import connect_params
from .._options import for_driver, login_of


class DatabaseWrapper(base.DatabaseWrapper):
    def get_connection_params(self) -> dict[str, Any]:
        return for_driver(super().get_connection_params())

    def get_new_connection(self, conn_params: Any) -> Any:
        if (login := login_of(self.settings_dict, "mysql")) is None:
            return super().get_new_connection(conn_params)
        # PyMySQL can stand in for mysqlclient, through install_as_MySQLdb().
        params = connect_params(login, self.Database.__name__.lower(), conn_params)
        with advising(login):
            return super().get_new_connection(params)

"""aiomysql goes on without TLS when the server offers none, and would then send the token in the clear."""

from typing import Any

import aiomysql
from pymysql.constants import CLIENT, CR


class _Connection(aiomysql.Connection):  # type: ignore[misc]
    def __init__(self, password: str, **params: Any) -> None:
        # The password is held back until the check, so none is sent if aiomysql stops calling the method.
        super().__init__(**params)
        self._held_password = password

    async def _request_authentication(self) -> None:
        if not self.server_capabilities & CLIENT.SSL:
            raise aiomysql.OperationalError(CR.CR_SSL_CONNECTION_ERROR, "The server does not support SSL.")
        self._password = self._held_password
        await super()._request_authentication()


async def connect(**params: Any) -> Any:
    connection = _Connection(**params)
    await connection._connect()
    return connection

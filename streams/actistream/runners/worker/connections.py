"""aiokafka's connections, fitted to large fetches and to uvloop."""

from functools import cache
from typing import Any

from aiokafka import conn
from aiokafka.errors import KafkaConnectionError


@cache
def adapt_connections() -> None:
    """For the whole process, before any connection is opened."""
    # Or the socket is paused and resumed many times within each fetch.
    conn.READER_LIMIT = 8 << 20
    send = conn.AIOKafkaConnection.send

    def send_unless_closed(connection: Any, *arguments: Any, **options: Any) -> Any:
        """Just after a reset, uvloop would raise an error that aiokafka does not take for an outage."""
        if connection._writer is not None and connection._writer.is_closing():
            connection.close(reason=conn.CloseReason.CONNECTION_BROKEN)
            raise KafkaConnectionError(f"the connection to {connection.host}:{connection.port} has closed")
        return send(connection, *arguments, **options)

    conn.AIOKafkaConnection.send = send_unless_closed

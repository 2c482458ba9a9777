import asyncio
import socket

import pytest
import uvloop
from aiokafka.conn import AIOKafkaConnection
from aiokafka.errors import KafkaError
from aiokafka.protocol.admin import ApiVersionRequest

from actistream.runners.worker.connections import adapt_connections
from actistream.runners.worker.publisher import is_outage


def test_sending_just_after_the_socket_has_closed_is_an_outage():
    async def send_too_late(ours):
        connection = AIOKafkaConnection("127.0.0.1", 9092)
        connection._reader, connection._writer = await asyncio.open_connection(sock=ours)
        connection._read_task = asyncio.create_task(asyncio.sleep(60))
        connection._writer.transport.abort()
        await asyncio.sleep(0.01)
        with pytest.raises(KafkaError) as raised:
            connection.send(ApiVersionRequest())
        return is_outage(raised.value), connection.connected()

    adapt_connections()
    ours, theirs = socket.socketpair()
    with theirs:
        assert uvloop.run(send_too_late(ours)) == (True, False)

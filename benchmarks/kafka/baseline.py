"""A Faust agent that only decodes, for kafka_speed. Arguments: broker, topic, messages. Prints its rates."""

import asyncio
import os
import sys
import tempfile
import time

import faust
import msgspec

from wearcast_services.events.types import Event


async def consume(address, topic, total, folder):
    app = faust.App(
        f"{topic}.baseline",
        broker=f"kafka://{address}",
        datadir=folder,
        web_enabled=False,
        topic_allow_declare=False,
        topic_disable_leader=True,
        loop=asyncio.get_running_loop(),
    )
    decode, rate = msgspec.json.Decoder(Event).decode, asyncio.Future()

    @app.agent(app.topic(topic, key_serializer="raw", value_serializer="raw"))
    async def agent(stream):
        count, warm = 0, total // 10
        async for value in stream:
            decode(value)
            count += 1
            if count == warm:
                started = time.perf_counter()
            elif count == total:
                rate.set_result((total - warm) / (time.perf_counter() - started))

    await app.start()
    return await rate


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        work = consume(sys.argv[1], sys.argv[2], int(sys.argv[3]), folder)
        print("rate", asyncio.new_event_loop().run_until_complete(work), flush=True)
    os._exit(0)  # Faust's consumer thread would go on

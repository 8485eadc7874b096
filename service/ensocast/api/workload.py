"""This module bounds the work that requests can cause, and drops the work that nobody waits for any longer.

Everything here runs on the server's one event loop, so it needs no locks.
"""

import asyncio
from collections.abc import Awaitable, Callable, Hashable
from dataclasses import dataclass

from starlette.types import Receive

from ensocast.api.problems import problem
from ensocast.api.replies import Rendered, prepare

AT_ONCE = 2  # renderings. They share Python's one interpreter, so more would only take memory and slow the rest.
MAX_WAITING = 64  # renderings
MAX_WAIT = 30.0  # seconds for which a rendering waits for its turn

Work = Callable[[], Awaitable[Rendered]]


@dataclass
class _Rendering:
    task: asyncio.Task[Rendered]
    clients: int = 0  # that wait for it
    has_begun: bool = False


class Lane:
    """Renderings take turns in a lane, in the order of their arrival. Equal requests share one."""

    def __init__(self) -> None:
        self._turns = asyncio.Semaphore(AT_ONCE)
        self._in_hand: dict[Hashable, _Rendering] = {}

    async def render(self, key: Hashable, work: Work, receive: Receive) -> Rendered | None:
        """Return the response to a request, or a 503 if the lane is full, or None if the client hangs up first."""
        if key not in self._in_hand:
            if len(self._in_hand) >= AT_ONCE + MAX_WAITING:
                return _too_busy()
            self._in_hand[key] = _Rendering(asyncio.create_task(self._in_turn(key, work)))
        rendering = self._in_hand[key]

        rendering.clients += 1
        hang_up = asyncio.create_task(_until_hang_up(receive))
        try:
            await asyncio.wait([rendering.task, hang_up], return_when=asyncio.FIRST_COMPLETED)
            return rendering.task.result() if rendering.task.done() else None
        finally:
            hang_up.cancel()
            rendering.clients -= 1
            # A rendering that has begun runs in a thread, which cannot be stopped. It keeps its turn to the end.
            if not rendering.clients and not rendering.has_begun:
                rendering.task.cancel()
                del self._in_hand[key]

    async def _in_turn(self, key: Hashable, work: Work) -> Rendered:
        try:
            async with asyncio.timeout(MAX_WAIT):
                await self._turns.acquire()
        except TimeoutError:
            return _too_busy()

        self._in_hand[key].has_begun = True
        try:
            return await work()
        finally:
            self._turns.release()
            del self._in_hand[key]


async def _until_hang_up(receive: Receive) -> None:
    while (await receive())["type"] != "http.disconnect":
        await asyncio.sleep(0)


def _too_busy() -> Rendered:
    refusal = problem(503, "The service has too many answers to work out just now. Try again shortly.")
    return prepare(503, refusal.raw_headers, bytes(refusal.body), cacheable=False)

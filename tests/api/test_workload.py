"""The bound on the renderings in hand, with work that ends when the test says so."""

import asyncio

from ensocast.api import workload
from ensocast.api.replies import Rendered


class Clients:
    def __init__(self):
        self.lane = workload.Lane()
        self.begun = []
        self.may_end = asyncio.Event()

    async def ask(self, key):
        """Send a request, and return its task and a function that hangs up."""

        async def work():
            self.begun.append(key)
            await self.may_end.wait()
            return Rendered(200, [], b"")

        messages = asyncio.Queue()
        task = asyncio.create_task(self.lane.render(key, work, messages.get))
        await settle()
        return task, lambda: messages.put_nowait({"type": "http.disconnect"})


async def settle():
    for _ in range(10):
        await asyncio.sleep(0)


def test_past_the_bound_a_new_request_is_refused_but_an_equal_one_joins():
    async def burst():
        clients = Clients()
        bound = workload.AT_ONCE + workload.MAX_WAITING
        tasks = [(await clients.ask(key))[0] for key in [*range(bound + 1), 5]]
        assert clients.begun == list(range(workload.AT_ONCE))
        refusal = tasks.pop(bound).result()
        assert (refusal.status, dict(refusal.headers)[b"retry-after"]) == (503, b"10")
        clients.may_end.set()
        assert {each.status for each in await asyncio.gather(*tasks)} == {200}
        assert clients.begun == list(range(bound))

    asyncio.run(burst())


def test_work_is_dropped_when_the_last_client_that_waits_for_it_hangs_up():
    async def hang_up():
        clients = Clients()
        asked = [await clients.ask(key) for key in ("first", "second", "abandoned", "shared", "shared")]
        for _, leave in asked[:-1]:
            leave()
        await settle()
        assert clients.begun == ["first", "second"]  # which keep their turns
        clients.may_end.set()
        assert (await asked[-1][0]).status == 200
        assert clients.begun == ["first", "second", "shared"]

    asyncio.run(hang_up())


def test_a_request_that_waits_too_long_is_refused(monkeypatch):
    async def wait():
        clients = Clients()
        for key in range(workload.AT_ONCE):
            await clients.ask(key)
        monkeypatch.setattr(workload, "MAX_WAIT", 0.01)
        for _ in range(2):
            late, _ = await clients.ask("late")
            assert (await late).status == 503

    asyncio.run(wait())

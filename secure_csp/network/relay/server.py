"""The relay's HTTP server: who is calling, how often, and with how much. The board and the switchboard do the rest."""

import asyncio
import logging
import signal
import time
from collections import OrderedDict
from collections.abc import AsyncIterator, Awaitable, Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import asynccontextmanager, contextmanager, suppress
from typing import TypeVar

from aiohttp import web

from secure_csp.network.open_files import allow_connections
from secure_csp.network.relay import proofs
from secure_csp.network.relay.switchboard import Switchboard
from secure_csp.network.roster import Address
from secure_csp.network.submissions.board import CHARTER_BYTES, Board, Refusal
from secure_csp.network.submissions.database import StorageError
from secure_csp.runtime.errors import InputError

T = TypeVar("T")
TRANSFER_SECONDS = 600
LARGEST_AT_ONCE = 2
"""Room for so many of the largest submissions bounds the memory that requests take."""
SMALL_BYTES = 1 << 16
SWEEP_SECONDS = 3600
_RUN = "/v1/runs/{run:[0-9a-f]{64}}"
_FOR_ANY_PAGE = {  # requests prove themselves and there are no cookies, so the page may come from a disk
    "Access-Control-Allow-Origin": "*",
    "Access-Control-Allow-Methods": "GET, PUT",
    "Access-Control-Allow-Headers": f"{proofs.HEADER}, Content-Type",
    "Access-Control-Expose-Headers": proofs.DIGEST_HEADER,
    "Access-Control-Max-Age": "7200",
    "Cache-Control": "no-store",
    "X-Content-Type-Options": "nosniff",
}
log = logging.getLogger("secure_csp.board")


class Allowance:
    """A token bucket for each of the latest callers."""

    MOST_CALLERS = 50_000

    def __init__(self, per_second: float, saved: float) -> None:
        self._rate, self._most = per_second, saved
        self._buckets: OrderedDict[object, tuple[float, float]] = OrderedDict()

    def spend(self, caller: object) -> None:
        now = time.monotonic()
        left, then = self._buckets.pop(caller, (self._most, now))
        left = min(self._most, left + (now - then) * self._rate)
        self._buckets[caller] = left - (left >= 1), now
        if len(self._buckets) > self.MOST_CALLERS:
            self._buckets.popitem(last=False)
        if left < 1:
            raise Refusal(429, "rate", "is being asked too often")


class Relay:
    def __init__(self, board: Board) -> None:
        self._board, limits = board, board.limits
        self._disk = ThreadPoolExecutor(1)  # so that no live run waits for a write
        self._switchboard = Switchboard(limits.connections)
        self._requests = Allowance(limits.requests_per_second, 60 * limits.requests_per_second)
        self._new_runs = Allowance(limits.new_runs_per_hour / 3600, limits.new_runs_per_hour)
        self._in_transit = 0
        self.app = web.Application(middlewares=[_refusals])
        """Further routes may be added, outside /v1."""
        self.app.router.add_get("/v1/relay", self._introduce)
        self.app.router.add_get(_RUN + "/line", self._connect)
        self.app.router.add_route("*", _RUN + "{path:(/[a-z]+(/[0-9]+)?)?}", self._ask_board)

    @asynccontextmanager
    async def listening(self, address: Address) -> AsyncIterator[int]:
        """Gives the port, which matters if 0 was asked for."""
        runner = web.AppRunner(
            self.app, access_log=None, shutdown_timeout=2, keepalive_timeout=75, auto_decompress=False
        )
        await runner.setup()
        sweeping = asyncio.create_task(self._sweep())
        try:
            try:
                await web.TCPSite(runner, address.host, address.port, backlog=1024).start()
            except OSError as error:
                remedy = "Give a free port on an address of this machine, as in --listen 0.0.0.0:7400."
                raise InputError(f"cannot listen on {address}: {error.strerror}", remedy) from None
            yield runner.addresses[0][1]
        finally:
            sweeping.cancel()
            self._switchboard.hang_up()
            await runner.cleanup()
            self._disk.shutdown()

    def serve(self, address: Address) -> None:
        """Until SIGTERM or Ctrl-C."""

        async def until_stopped() -> None:
            stop = asyncio.Event()
            with suppress(NotImplementedError):
                asyncio.get_running_loop().add_signal_handler(signal.SIGTERM, stop.set)
            async with self.listening(address) as port:
                log.info("listening on %s", address._replace(port=port))
                await stop.wait()

        with suppress(InputError):  # fewer connections than the limit still make a relay
            allow_connections(self._board.limits.connections)
        asyncio.run(until_stopped())

    async def _sweep(self) -> None:
        while True:
            with suppress(StorageError):
                await self._on_disk(self._board.forget_old_runs)
            await asyncio.sleep(SWEEP_SECONDS)

    def _on_disk(self, work: Callable[[], T]) -> Awaitable[T]:
        return asyncio.get_running_loop().run_in_executor(self._disk, work)

    async def _introduce(self, _: web.Request) -> web.Response:
        about = {"key": self._board.keys.public.hex(), "time": int(time.time())}
        return web.json_response(about | {"request_bytes": self._board.limits.request_bytes}, headers=_FOR_ANY_PAGE)

    def _identify(self, request: web.Request) -> tuple[proofs.Proof, bytes]:
        header = request.headers.get(proofs.HEADER, "")
        if not (proof := proofs.check(self._board.keys, header, request.method, request.path[1:], time.time())):
            raise Refusal(401, "proof", "cannot tell who is calling")
        self._requests.spend(proof.key)
        return proof, bytes.fromhex(request.match_info["run"])

    async def _connect(self, request: web.Request) -> web.StreamResponse:
        (key, _), run = self._identify(request)
        charter = await self._on_disk(lambda: self._board.admit(key, run))
        for place, member in enumerate(charter.members):
            if member.key == key.hex():
                return await self._switchboard.connect(request, charter, place)
        raise Refusal(403, "not-allowed", "carries no connections for invited parties")

    async def _ask_board(self, request: web.Request) -> web.Response:
        if request.method == "OPTIONS":
            return web.Response(status=204, headers=_FOR_ANY_PAGE)
        (key, digest), run = self._identify(request)
        path, most = request.match_info["path"][1:], self._board.limits.request_bytes
        if (request.method, path) == ("PUT", ""):
            most = CHARTER_BYTES
            if key not in self._board.organisers:
                self._new_runs.spend(request.remote)
        elif request.body_exists:
            await self._on_disk(lambda: self._board.admit(key, run))
        with self._room() as take:
            body = bytearray()
            try:
                async with asyncio.timeout(TRANSFER_SECONDS):
                    async for piece in request.content.iter_any():
                        body += piece
                        if max(len(body), request.content_length or 0) > most:
                            raise Refusal(413, "too-large", f"takes at most {most:,} bytes at once")
                        take(len(piece))
            except (TimeoutError, ConnectionError):
                raise Refusal(408, "damaged", "got only a part of the request") from None
            if proofs.digest_of(whole := bytes(body)) != digest:
                raise Refusal(408, "damaged", "got a request that was damaged on the way")
            answer = await self._on_disk(lambda: self._board.handle(key, request.method, run, path, whole))
            take(len(answer))
            response = _response(200, answer, "application/octet-stream")
            try:
                async with asyncio.timeout(TRANSFER_SECONDS):
                    await response.prepare(request)
                    await response.write_eof()
            except (TimeoutError, ConnectionError):
                if request.transport is not None:
                    request.transport.abort()
            return response

    @contextmanager
    def _room(self) -> Iterator[Callable[[int], None]]:
        """Counts the bytes of one request and its answer. Small ones pass even while large ones fill the room."""
        own = 0

        def take(count: int) -> None:
            nonlocal own
            own, self._in_transit = own + count, self._in_transit + count
            if (
                own > SMALL_BYTES
                and self._in_transit > LARGEST_AT_ONCE * self._board.limits.request_bytes + CHARTER_BYTES
            ):
                raise Refusal(503, "busy", "is carrying too much at once")

        try:
            yield take
        finally:
            self._in_transit -= own


def _response(status: int, body: bytes, content_type: str) -> web.Response:
    headers = _FOR_ANY_PAGE | {proofs.DIGEST_HEADER: proofs.digest_of(body)}
    return web.Response(status=status, body=body, content_type=content_type, headers=headers)


@web.middleware
async def _refusals(
    request: web.Request, handler: Callable[[web.Request], Awaitable[web.StreamResponse]]
) -> web.StreamResponse:
    try:
        return await handler(request)
    except Refusal as refusal:
        if refusal.code in ("restricted", "full", "too-large", "busy"):
            log.warning("refused %s: %s", request.remote, refusal.code)
        return _response(refusal.status, refusal.encode(), "application/json")

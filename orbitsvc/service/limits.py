"""Bounds on what a request may cost."""

import asyncio
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

from fastapi import HTTPException, Request

from orbitsvc.errors import LimitError

MAX_BODY_BYTES = 64 * 1024
MAX_REPEATS = 1000

Result = TypeVar("Result")


async def read_body(request: Request) -> bytes:
    body = b""
    async for chunk in request.stream():
        if len(body := body + chunk) > MAX_BODY_BYTES:
            raise LimitError(f"the body exceeds the limit of {MAX_BODY_BYTES // 1024} KiB")
    return body


class WorkQueue:
    """Runs heavy calls off the event loop, a few at a time, and turns away those beyond its length."""

    def __init__(self, workers: int, length: int) -> None:
        self._pool = ThreadPoolExecutor(workers, "request")
        self._room = workers + length
        self.held = 0

    async def run(self, work: Callable[[], Result]) -> Result:
        if self.held >= self._room:
            raise HTTPException(429, f"the limit of {self._room} requests at once is reached", {"Retry-After": "2"})
        self.held += 1
        try:
            return await asyncio.get_running_loop().run_in_executor(self._pool, work)
        finally:
            self.held -= 1

    def close(self) -> None:
        self._pool.shutdown(wait=False, cancel_futures=True)

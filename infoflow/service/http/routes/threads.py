"""Answering from a thread, for any query that could hold up the event loop."""

import asyncio
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor

from fastapi import Request, Response

from infoflow.service.ingest.wire import answer


async def in_thread(
    request: Request, query: Callable[[], object], threads: ThreadPoolExecutor | None = None
) -> Response:
    loop = asyncio.get_running_loop()
    return await loop.run_in_executor(threads, lambda: answer(request.headers, query()))

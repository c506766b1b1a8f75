"""Attaching a job queue to the web application."""

from collections.abc import AsyncIterator
from pathlib import Path

from aiohttp import web

from massfed_gateway.app_keys import FEDERATION
from massfed_gateway.jobs.downloads import DOWNLOADS, Downloads
from massfed_gateway.jobs.queue import JOBS, JobQueue


def add_jobs(app: web.Application, data_dir: Path) -> None:
    async def work(app: web.Application) -> AsyncIterator[None]:
        async with app[JOBS].working():
            yield

    app[JOBS] = JobQueue(data_dir, app[FEDERATION])
    app[DOWNLOADS] = Downloads(app[JOBS].storage, app[JOBS].reviews, app[FEDERATION])
    app.cleanup_ctx.append(work)

"""The current release of MassBank-data, downloaded from GitHub and cached."""

import re
import urllib.request
from http.client import HTTPException
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

import msgspec

from massfed.errors import InputError, MassfedError
from massfed.net.addresses import is_loopback
from massfed.records.sources import RecordSource
from massfed.system.atomic_write import atomic_path
from massfed.version import __version__
from massfed_cli.output.console import note, progress_bar, warn

LATEST_RELEASE = "https://api.github.com/repos/MassBank/MassBank-data/releases/latest"
MAX_DOWNLOAD_BYTES = 4 * 2**30

_TIMEOUT_SECONDS = 30


class _Release(msgspec.Struct):
    """The fields that are needed from GitHub's description of a release."""

    tag_name: str
    tarball_url: str


def current_release(cache: Path, latest_url: str = LATEST_RELEASE) -> Path:
    """The archive of the latest release or, if that cannot be had, of the last one downloaded."""
    try:
        with _open(latest_url) as response:
            release = msgspec.json.decode(response.read(2**22), type=_Release)
        tag = re.sub(r"[^\w.-]", "_", release.tag_name, flags=re.ASCII)[:64]
        archive = cache / f"MassBank-data-{tag}.tar.gz"
        if not archive.exists():
            note(f"Downloading MassBank-data {tag}")
            _download(release.tarball_url, archive)
        return archive
    except (OSError, HTTPException, ValueError, msgspec.DecodeError) as error:
        cause = (
            f"cannot download MassBank-data from {latest_url}: {getattr(error, 'reason', error)}"
        )
    cached = sorted(cache.glob("MassBank-data-*.tar.gz"), key=lambda path: path.stat().st_mtime)
    if not cached:
        raise MassfedError(f"{cause}\nDownload a release yourself and run `massfed up ARCHIVE`.")
    warn(f"{cause}; using {cached[-1].name}")
    return cached[-1]


def _open(url: str) -> Any:
    """Open an HTTP or HTTPS URL, through the system's proxy unless the host is loopback."""
    parts = urlsplit(url)
    if parts.scheme not in ("http", "https"):
        raise InputError("the address is neither http nor https")
    proxies = urllib.request.ProxyHandler({} if is_loopback(parts.hostname or "") else None)
    request = urllib.request.Request(url, headers={"User-Agent": f"massfed/{__version__}"})
    return urllib.request.build_opener(proxies).open(request, timeout=_TIMEOUT_SECONDS)


def _download(url: str, archive: Path) -> None:
    archive.parent.mkdir(parents=True, exist_ok=True)
    with atomic_path(archive) as partial:
        with _open(url) as response, partial.open("wb") as file, progress_bar() as bar:
            task = bar.add_task("Downloading", total=response.length)
            while block := response.read(2**20):
                file.write(block)
                bar.advance(task, len(block))
                if file.tell() > MAX_DOWNLOAD_BYTES:
                    raise InputError(f"the release is over {MAX_DOWNLOAD_BYTES >> 30} GiB")
        # GitHub sends no length or checksum, so only reading the archive shows that it is whole.
        source = RecordSource(partial, "the download")
        if not (source.is_archive and source):
            raise InputError("the download is not an archive of records")

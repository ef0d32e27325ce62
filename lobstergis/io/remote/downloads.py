"""Downloads that survive a poor connection, and are checked before they are kept."""

import os
import re
import shutil
import time
from collections.abc import Callable
from pathlib import Path
from urllib.parse import urlsplit

import requests

from lobstergis.errors import DownloadError
from lobstergis.version import __version__

TIMEOUT_S = (20.0, 180.0)
"""For connecting, and for silence: a service may think for a while before it sends a subset."""
PAUSES_S = (2.0, 8.0, 30.0)
MAX_BYTES = 3_000_000_000
_LONGEST_PAUSE_S = 120
_TEMPORARY_STATUSES = {408, 416, 429, 500, 502, 503, 504}
_have_answered: set[str] = set()


class BadAnswerError(Exception):
    """The service sent something other than the data, and may do better next time."""

    pause = 0.0


def download(
    url: str,
    target: Path,
    *,
    check: Callable[[Path], object],
    report: Callable[[float], None] = lambda done: None,
) -> Path:
    """Fetch `url` to `target`, unless it is there already.

    `check` raises BadAnswerError if the content is wrong. An unfinished download stays beside the
    target, and is taken up again by the next try or the next run.
    """
    if target.exists():
        return target
    target.parent.mkdir(parents=True, exist_ok=True)
    url, partial = mirrored(url), _Partial(target)
    host = urlsplit(url).netloc
    failures = farthest = 0
    while True:
        try:
            _transfer(url, partial, report)
            try:
                _refuse_web_page(partial.path)
                check(partial.path)
            except BadAnswerError:
                partial.discard()
                raise
            partial.path.replace(target)
            partial.discard()
            return target
        except (requests.RequestException, BadAnswerError) as error:
            if partial.resumable_bytes() > farthest:  # Progress earns a fresh set of tries.
                failures, farthest = 0, partial.resumable_bytes()
            # Long pauses are for a connection that has worked, not for someone who is offline.
            offline = isinstance(error, requests.ConnectionError) and host not in _have_answered
            if failures >= (1 if offline else len(PAUSES_S)):
                raise DownloadError(
                    f"{host} failed {failures + 1} times: {_explain(error)}."
                ) from error
            time.sleep(max(PAUSES_S[failures], getattr(error, "pause", 0)))
            failures += 1


class _Partial:
    """The bytes so far, and the version of the remote file that they belong to."""

    def __init__(self, target: Path) -> None:
        self.path = target.with_name(f"{target.name}.part")
        self.version = target.with_name(f"{target.name}.version")

    def resumable_bytes(self) -> int:
        return self.path.stat().st_size if self.path.exists() and self.version.exists() else 0

    def discard(self) -> None:
        self.version.unlink(missing_ok=True)
        self.path.unlink(missing_ok=True)


def mirrored(url: str) -> str:
    """With $LOBSTERGIS_MIRROR, https://host/path is looked for at MIRROR/host/path."""
    mirror = os.environ.get("LOBSTERGIS_MIRROR")
    return f"{mirror.rstrip('/')}/{url.removeprefix('https://')}" if mirror else url


def _transfer(url: str, partial: _Partial, report: Callable[[float], None]) -> None:
    headers = {"User-Agent": f"lobstergis/{__version__}"}
    if have := partial.resumable_bytes():
        headers["Range"], headers["Accept-Encoding"] = f"bytes={have}-", "identity"
        headers["If-Range"] = partial.version.read_text(encoding="utf-8")
    with requests.get(url, headers=headers, stream=True, timeout=TIMEOUT_S) as answer:
        _have_answered.add(urlsplit(url).netloc)
        if answer.status_code == 416:
            partial.discard()
        _check_status(answer, url)
        packed = answer.headers.get("Content-Encoding", "identity") != "identity"
        if answer.status_code == 206:
            if packed or not answer.headers.get("Content-Range", "").startswith(f"bytes {have}-"):
                partial.discard()
                raise BadAnswerError("it sent the wrong part of the file")
        else:
            have = 0
            partial.discard()
            tag = answer.headers.get("ETag", "W/")
            version = answer.headers.get("Last-Modified") if tag.startswith("W/") else tag
            if version and not packed:
                partial.version.write_text(version, encoding="utf-8")
        length = answer.headers.get("Content-Length", "")
        total = have + int(length) if length.isdigit() and not packed else 0
        _check_room(url, total, total - have, partial.path.parent)
        with partial.path.open("ab") as file:
            for block in answer.iter_content(1 << 16):
                have += file.write(block)
                if have > MAX_BYTES:
                    _check_room(url, have, 0, partial.path.parent)
                report(have / total if total else 0)
        if have < total:
            raise BadAnswerError("the file arrived cut off")


def _check_status(answer: requests.Response, url: str) -> None:
    status = f"HTTP {answer.status_code} {answer.reason}"
    if answer.status_code in _TEMPORARY_STATUSES:
        error = BadAnswerError(f"it answered {status}")
        if (asked := answer.headers.get("Retry-After", "")).isdigit():
            error.pause = min(int(asked), _LONGEST_PAUSE_S)
        raise error
    if answer.status_code not in (200, 206):
        raise DownloadError(f"{url} answered {status}. The data may have moved.")


def _check_room(url: str, size: int, to_come: int, folder: Path) -> None:
    if size > MAX_BYTES:
        raise DownloadError(
            f"{url} sends {size / 1e9:.1f} GB or more, and the limit is {MAX_BYTES / 1e9:g} GB."
        )
    if to_come > (free := shutil.disk_usage(folder).free):
        raise DownloadError(
            f"{folder} has {free / 1e6:,.0f} MB free, and the download needs {to_come / 1e6:,.0f} "
            "MB. Free some space, or set LOBSTERGIS_CACHE to a folder on another disk."
        )


def _refuse_web_page(path: Path) -> None:
    with path.open("rb") as file:
        start = file.read(4096).decode("utf-8", errors="replace").lstrip("\ufeff \r\n\t")
    if start.startswith(("<", "Error {")):
        text = " ".join(re.sub(r"<[^>]*>?", " ", start).split())
        shown = "".join(filter(str.isprintable, text))[:120]
        raise BadAnswerError(f"it sent an error page in place of data ({shown!r})")


def _explain(error: Exception) -> str:
    if isinstance(error, requests.Timeout) or "timed out" in str(error):
        return "it did not answer in time"
    if isinstance(error, requests.exceptions.SSLError):
        return "its certificate is not trusted (behind a firewall, set REQUESTS_CA_BUNDLE)"
    if isinstance(error, requests.exceptions.ChunkedEncodingError):
        return "the file arrived cut off"
    if isinstance(error, requests.ConnectionError):
        return "it cannot be reached (check the connection; behind a proxy, set HTTPS_PROXY)"
    return str(error)

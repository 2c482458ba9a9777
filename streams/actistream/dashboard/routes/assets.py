"""Style sheets and scripts, plotly's among them, so that no page asks another site for anything."""

import gzip
import hashlib
from functools import cache
from pathlib import Path

from litestar import Response, get
from litestar.exceptions import NotFoundException
from litestar.params import FromPath

from actistream.dashboard.rendering import STATIC
from actistream.export.plotly import plotly_script
from actistream.web.context import WebRequest

# Not left to `mimetypes`, which on Windows may call a script text/plain.
_MEDIA_TYPES = {".css": "text/css", ".js": "text/javascript", ".svg": "image/svg+xml"}


@get("/static/{name:str}", access="public", sync_to_thread=True)
def asset(request: WebRequest, name: FromPath[str]) -> Response[bytes]:
    path = _files().get(name)
    if path is None:
        raise NotFoundException("There is no such file.")
    packed, tag = _packed(path)
    headers = {"Cache-Control": "no-cache", "ETag": tag, "Vary": "Accept-Encoding"}
    media_type = _MEDIA_TYPES[path.suffix]
    if request.headers.get("if-none-match") == tag:
        return Response(b"", status_code=304, headers=headers, media_type=media_type)
    if "gzip" in request.headers.get("accept-encoding", ""):
        return Response(packed, headers=headers | {"Content-Encoding": "gzip"}, media_type=media_type)
    return Response(path.read_bytes(), headers=headers, media_type=media_type)


@cache
def _files() -> dict[str, Path]:
    return {path.name: path for path in (*STATIC.iterdir(), plotly_script()) if path.suffix in _MEDIA_TYPES}


@cache
def _packed(path: Path) -> tuple[bytes, str]:
    content = path.read_bytes()
    return gzip.compress(content, 5), f'W/"{hashlib.sha256(content).hexdigest()[:20]}"'

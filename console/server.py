"""The console's web server."""

import json
import logging
import secrets
import socket
import threading
from collections.abc import Callable
from contextlib import closing
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import uvicorn
from matplotlib import colormaps
from pydantic import ValidationError, validate_call
from pydantic_core import to_json
from starlette.applications import Starlette
from starlette.concurrency import run_in_threadpool
from starlette.requests import Request
from starlette.responses import FileResponse, PlainTextResponse, Response
from starlette.routing import Route

from flashtherm.client import Client
from flashtherm.config.settings import explain
from flashtherm.console.gate import Gate
from flashtherm.console.live import LivePicture
from flashtherm.console.operating import Operating
from flashtherm.console.viewing import Viewing, frame_picture
from flashtherm.errors import DaemonUnreachableError, FlashthermError, InputError
from flashtherm.protocols.maps import Picture
from flashtherm.protocols.replies import Failure

_STATIC = Path(__file__).with_name("static")
# A computer's own table may say otherwise, and a browser refuses a script or a style of the wrong type.
_MEDIA_TYPES = {".html": "text/html", ".css": "text/css", ".js": "text/javascript"}
_COLOUR_MAPS = ("inferno", "viridis", "cividis", "gray")
logger = logging.getLogger(__name__)


def serve(
    rig: Client, port: int, on_ready: Callable[[str], None], until: Callable[[], object] | None = None
) -> None:
    """On loopback, until Ctrl-C or until `until` returns. `on_ready` gets the address, with its token."""
    try:
        listener = socket.create_server(("127.0.0.1", port))
    except OSError as error:
        raise InputError(f"cannot listen on port {port} ({error.strerror}); give another --port") from None
    port, token = listener.getsockname()[1], secrets.token_urlsafe(18)
    with (
        listener,
        TemporaryDirectory(ignore_cleanup_errors=True) as folder,
        closing(LivePicture(rig)) as live,
    ):
        app = Gate(_application(Operating(rig), Viewing(rig, Path(folder)), live), port, token)
        # The access log would hold the token.
        settings = {"log_level": "warning", "access_log": False, "lifespan": "off", "ws": "none"}
        server = uvicorn.Server(uvicorn.Config(app, timeout_graceful_shutdown=3, **settings))  # type: ignore[arg-type]

        def stop_later() -> None:
            assert until
            until()
            server.should_exit = True

        if until:
            threading.Thread(target=stop_later, daemon=True).start()
        on_ready(f"http://127.0.0.1:{port}/?token={token}")
        server.run([listener])


def _application(operating: Operating, viewing: Viewing, live: LivePicture) -> Starlette:
    def preview(after: int) -> Response | None:
        if (newest := live.next_after(after)) is None:
            return None
        number, about, pixels = newest
        image = np.frombuffer(pixels, "<f4").reshape(about.height, about.width)
        return _pixels(frame_picture(image, is_kelvin=about.unit == "K"), number=number, stride=about.stride)

    def colours() -> dict[str, list[int]]:
        return {name: colormaps[name](np.arange(256), bytes=True).ravel().tolist() for name in _COLOUR_MAPS}

    offered = [getattr(operating, name) for name in vars(Operating) if not name.startswith("_")]
    offered += [
        viewing.result,
        viewing.region,
        viewing.compare,
        viewing.picture,
        viewing.report,
        preview,
        colours,
    ]
    calls = {each.__name__: validate_call(each) for each in offered}

    async def call(request: Request) -> Response:
        if (name := request.path_params["name"]) not in calls:
            return PlainTextResponse("There is no such call.", 404)
        return await run_in_threadpool(_answer, calls[name], await request.body())

    def download(request: Request) -> Response:
        try:
            path = viewing.file_of(request.path_params["run"])
        except FlashthermError as error:
            return PlainTextResponse(str(error), 404)
        return FileResponse(path, filename=path.name, media_type="application/x-hdf5")

    return Starlette(
        routes=[
            Route("/", lambda request: _static("index.html")),
            Route("/api/{name}", call, methods=["POST"]),
            Route("/runs/{run}", download),
            Route("/static/{name}", lambda request: _static(request.path_params["name"])),
        ]
    )


def _static(name: str) -> Response:
    for path in _STATIC.iterdir():
        if path.name == name and path.suffix in _MEDIA_TYPES:
            return FileResponse(path, media_type=_MEDIA_TYPES[path.suffix])
    return PlainTextResponse("There is no such file.", 404)


def _answer(call: Callable[..., Any], body: bytes) -> Response:
    """A refusal is an ordinary answer, for the page to show."""
    try:
        result = call(**json.loads(body or b"{}"))
        if isinstance(result, Response | Picture):
            return result if isinstance(result, Response) else _pixels(result)
        reply = {"result": result}
    except ValidationError as error:
        reply = {"error": explain(error)}
    except Exception as error:
        if not isinstance(error, FlashthermError | OSError | json.JSONDecodeError):
            logger.exception("%s failed", call.__name__)
        reply = {"error": Failure.of(error).message, "unanswered": isinstance(error, DaemonUnreachableError)}
    return Response(to_json(reply, inf_nan_mode="null"), media_type="application/json")


def _pixels(picture: Picture, **more: int) -> Response:
    height, width = picture.image.shape
    about = json.dumps({"height": height, "width": width, "unit": picture.unit} | more)
    content = picture.image.astype("<f4").tobytes()
    return Response(content, media_type="application/octet-stream", headers={"X-Picture": about})

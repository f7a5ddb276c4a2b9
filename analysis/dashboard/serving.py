"""Solara's server, for this computer alone."""

import contextlib
import errno
import os
import socket
import warnings
from importlib.metadata import version
from importlib.util import find_spec
from typing import TYPE_CHECKING, Any

from scenarios.errors import InputError

if TYPE_CHECKING:
    from abm.dashboard.contract import Studio

LOOPBACK = "127.0.0.1"
_OWN_NAMES = (LOOPBACK, "localhost")
_LAST_PORT = 65_535
_VIZ_MODULES = ("solara", "ipyvuetify", "altair", "uvicorn")

Page: Any = None
"""Solara finds its page by the name of a module."""


def require_viz() -> None:
    # Solara may have come with something else, and with widgets that this page can't use.
    if not all(map(find_spec, _VIZ_MODULES)) or int(version("ipyvuetify").split(".")[0]) >= 3:
        raise InputError(
            'The dashboard needs the viz extra. In a clone of schisto-abm: pip install -e ".[viz]"'
            '\nOr, with the wheel that you installed: pip install "WHEEL_FILE[viz]"'
        )


def listen(port: int) -> socket.socket:
    """Port 0 takes any that is free."""
    if not 0 <= port <= _LAST_PORT:
        raise InputError(f"--port {port}: must be from 0 to {_LAST_PORT}.")
    try:
        return socket.create_server((LOOPBACK, port))
    except OSError as error:
        why = (
            "is in use" if error.errno == errno.EADDRINUSE else f"can't be used ({error.strerror})"
        )
        raise InputError(
            f"Port {port} {why}. Give another with --port, or --port 0 for any free one."
        ) from None


def is_from_own_page(headers: dict[bytes, bytes]) -> bool:
    """Any web site can ask a browser to call on loopback, but it can't choose these headers."""
    host = headers.get(b"host", b"").decode("latin-1")
    origin = headers.get(b"origin", b"").decode("latin-1")
    return host.partition(":")[0] in _OWN_NAMES and origin in ("", f"http://{host}")


def application(studio: "Studio") -> Any:
    """The page as an ASGI application. Solara allows one in a process."""
    global Page
    # Solara reads these as it is imported. Left alone, it reports its use to a third party.
    os.environ.update(
        SOLARA_APP=__name__,
        SOLARA_MODE="production",
        SOLARA_TELEMETRY_MIXPANEL_ENABLE="false",
        SOLARA_THEME_SHOW_BANNER="false",
        SOLARA_THEME_LOADER="plain",
    )
    import solara
    from solara.server.starlette import app
    from starlette.responses import PlainTextResponse

    with warnings.catch_warnings():
        # Solara finds fault with a part of Mesa 3.3 that this page doesn't use.
        warnings.filterwarnings("ignore", ".*ComponentsView")
        from abm.app import Dashboard

    @solara.component
    def page() -> None:
        Dashboard(studio)

    Page = page
    # This one is about embedding the page in another site.
    warnings.filterwarnings("ignore", "Cookies with samesite")

    async def guarded(scope: Any, receive: Any, send: Any) -> None:
        if scope["type"] == "lifespan" or is_from_own_page(dict(scope["headers"])):
            await app(scope, receive, send)
        elif scope["type"] == "websocket":
            await send({"type": "websocket.close"})
        else:
            refusal = PlainTextResponse(f"Open the dashboard at {' or '.join(_OWN_NAMES)}.", 403)
            await refusal(scope, receive, send)

    return guarded


def serve(app: Any, listener: socket.socket) -> None:
    """Until Ctrl+C."""
    import uvicorn

    config = uvicorn.Config(app, log_level="warning", timeout_graceful_shutdown=2)
    with contextlib.suppress(KeyboardInterrupt):
        uvicorn.Server(config).run([listener])

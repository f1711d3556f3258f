"""The page's static files. They hold no data, so they need no token."""

from fastapi import FastAPI, Request, Response

from infoflow.page.report import STATIC

_TYPES = {
    ".html": "text/html",
    ".css": "text/css",
    ".js": "text/javascript",
    ".svg": "image/svg+xml",
}
# Only these exact paths are served, so no request ever names a file.
PAGE_FILES = {
    "/" if file.suffix == ".html" else f"/page/{file.relative_to(STATIC).as_posix()}": file
    for file in STATIC.rglob("*")
    if file.suffix in _TYPES
}
_HEADERS = {
    "Content-Security-Policy": (
        "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; "
        "connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'; "
        "require-trusted-types-for 'script'"
    ),
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
    "Cache-Control": "no-cache",
}


def add_page(app: FastAPI) -> None:
    contents = {path: file.read_bytes() for path, file in PAGE_FILES.items()}

    async def page(request: Request) -> Response:
        path = request.scope["route"].path
        return Response(contents[path], 200, _HEADERS, _TYPES[PAGE_FILES[path].suffix])

    async def index(request: Request, threshold: str = "") -> Response:
        """The page's script reads the threshold from its address."""
        return await page(request)

    for path in PAGE_FILES:
        app.add_api_route(path, index if path == "/" else page, include_in_schema=False)

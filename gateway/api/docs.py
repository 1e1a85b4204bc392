"""`/openapi.json` and `/docs`. Swagger UI is served from its package, so the page needs no other host."""

from importlib.metadata import distribution
from pathlib import Path
from typing import Any

from litestar import Request, get
from litestar.handlers import HTTPRouteHandler
from litestar.response import File, Redirect, Response

from .openapi import document

_ASSETS = {"swagger-ui-bundle.js": "text/javascript", "swagger-ui.css": "text/css"}
_PAGE = """<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>billing-gateway</title>
<link rel="icon" href="data:,">
<link rel="stylesheet" href="docs/swagger-ui.css">
<div id="docs"></div>
<script src="docs/swagger-ui-bundle.js"></script>
<script>
  SwaggerUIBundle({url: "openapi.json", dom_id: "#docs", validatorUrl: null, tryItOutEnabled: true})
</script>
</html>
"""
_ONLY_THIS_HOST = {"Content-Security-Policy": "default-src 'self' 'unsafe-inline' data:"}


def handlers() -> list[HTTPRouteHandler]:
    @get("/")
    async def home() -> Redirect:
        return Redirect("docs")

    @get("/openapi.json")
    async def openapi() -> Response[bytes]:
        return Response(document(), media_type="application/json")

    @get("/docs")
    async def page(request: Request[Any, Any, Any]) -> Response[Any]:
        # The page's links are relative, so that it also works behind a proxy's prefix.
        if request.scope["raw_path"].endswith(b"/"):
            return Redirect("../docs")
        return Response(_PAGE, media_type="text/html", headers=_ONLY_THIS_HOST)

    return [home, openapi, page, *(_asset(name, media_type) for name, media_type in _ASSETS.items())]


def _asset(name: str, media_type: str) -> HTTPRouteHandler:
    @get(f"/docs/{name}")
    async def asset() -> File:
        path = Path(str(distribution("swagger-ui-py").locate_file(f"swagger_ui/static/{name}")))
        return File(path, media_type=media_type, content_disposition_type="inline")

    return asset

"""The OpenAPI document, for programs and as a page. The usual viewers load scripts from other sites."""

from importlib.metadata import version
from typing import Any

import msgspec
from litestar import Litestar, MediaType, Router
from litestar.handlers import HTTPRouteHandler
from litestar.openapi import OpenAPIConfig
from litestar.openapi.plugins import JsonRenderPlugin
from litestar.openapi.spec import Components, SecurityScheme
from litestar.routes import HTTPRoute

from actistream.alert_types import all_types
from actistream.api.reference import render_reference
from actistream.web.context import WebRequest
from actistream.web.guard import needed_by
from actistream.web.problems import Problem

_REFERENCE = "#/components/schemas/{name}"


class _Document(JsonRenderPlugin):
    def render(self, request: WebRequest, openapi_schema: dict[str, Any]) -> bytes:
        document = msgspec.json.decode(self.render_json(request, openapi_schema))
        return msgspec.json.encode(_completed(document, request.app))


class _Reference(_Document):
    def render(self, request: WebRequest, openapi_schema: dict[str, Any]) -> bytes:
        return render_reference(msgspec.json.decode(super().render(request, openapi_schema))).encode()


def openapi_config() -> OpenAPIConfig:
    return OpenAPIConfig(
        title="actistream",
        version=version("actistream"),
        components=Components(security_schemes={"key": SecurityScheme(type="http", scheme="bearer")}),
        use_handler_docstrings=True,
        operation_id_creator=lambda handler, method, path: handler.handler_name,
        render_plugins=[_Document(), _Reference(path="/reference", media_type=MediaType.HTML)],
        openapi_router=Router(
            "/schema", route_handlers=[], opt={"access": "public"}, include_in_schema=False
        ),
    )


def _completed(document: dict[str, Any], app: Litestar) -> dict[str, Any]:
    """Litestar's document, with each route's scope, our errors, and the body type that a route `takes`."""
    handlers = {
        handler.handler_name: handler
        for route in app.routes
        if isinstance(route, HTTPRoute) and route.path.startswith("/v1/")
        for handler in route.route_handlers
    }
    document["paths"] = {path: item for path, item in document["paths"].items() if path.startswith("/v1/")}
    for operations in document["paths"].values():
        for operation in operations.values():
            _complete(operation, handlers[operation["operationId"]], document["components"]["schemas"])
    _list_alert_types(document)
    completed: dict[str, Any] = _in_ecma_syntax(document)
    return completed


def _complete(operation: dict[str, Any], handler: HTTPRouteHandler, components: dict[str, Any]) -> None:
    needed = needed_by(handler)
    scope = "`admin`, or a manager of the panel" if needed == "manage" else f"`{needed}`"
    operation["description"] += f"\n\nScope: {scope}."
    if "takes" in handler.opt:
        operation["requestBody"] = {
            "required": not handler.opt.get("body_optional"),
            "content": _json_content(handler.opt["takes"], components),
        }
    responses = operation["responses"]
    responses.pop("400", None)
    for status, meaning in handler.opt.get("text_answers", {}).items():
        responses[str(status)] = {"description": meaning, "content": {"text/plain": {"schema": {}}}}
    responses["default"] = {"description": "Refused", "content": _json_content(Problem, components)}


def _list_alert_types(document: dict[str, Any]) -> None:
    """To the code a type is any text, since only the list of rules knows which there are."""
    schemas, types = document["components"]["schemas"], all_types()
    schemas["AlertView"]["properties"]["type"]["enum"] = types
    for name in ("Webhook", "WebhookRequest"):
        schemas[name]["properties"]["types"]["items"]["enum"] = types
    for path in ("/v1/alerts", "/v1/events"):
        for parameter in document["paths"][path]["get"]["parameters"]:
            if parameter["name"] == "type":
                parameter["schema"] = {"type": ["null", "string"], "enum": [*types, None]}


def _json_content(kind: Any, components: dict[str, Any]) -> dict[str, Any]:
    (schema,), used = msgspec.json.schema_components([kind], ref_template=_REFERENCE)
    components.update(used)
    return {"application/json": {"schema": schema}}


def _in_ecma_syntax(schema: Any) -> Any:
    """JSON Schema's patterns are JavaScript's, where Python's `\\Z` is written `$`."""
    if isinstance(schema, dict):
        return {key: _in_ecma_syntax(value) for key, value in schema.items()}
    if isinstance(schema, list):
        return [_in_ecma_syntax(value) for value in schema]
    return schema.replace(r"\Z", "$") if isinstance(schema, str) else schema

"""Every route declares who may use it. One that does not is refused."""

from collections.abc import Callable
from enum import Enum
from typing import TypeVar

from flask import Flask, abort, current_app, request

_View = TypeVar("_View", bound=Callable[..., object])


class Permission(Enum):
    ANYONE = "shows no record"
    READ = "shows records"


def needs(permission: Permission) -> Callable[[_View], _View]:
    def declare(view: _View) -> _View:
        view.__dict__["permission"] = permission
        return view

    return declare


def declared_permission(view: Callable[..., object]) -> Permission | None:
    return getattr(view, "permission", None)


def install(app: Flask) -> None:
    app.before_request(_check)


def _check() -> None:
    endpoint = request.endpoint
    if endpoint and declared_permission(current_app.view_functions[endpoint]) is None:
        abort(403)

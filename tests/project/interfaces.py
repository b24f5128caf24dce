"""Lists what programs may rely on, a line each."""

import inspect
import re
from pkgutil import resolve_name

import click

from portal.cli.main import main
from portal.model.collections import COLLECTIONS
from portal.model.definitions import bare_profile
from portal.settings import Settings

PYTHON = """
    portal.app:create_app portal.errors:PortalError portal.settings:load_settings
    portal.registry.node:open_node portal.registry.starting:make_node
    portal.registry.node:Node.close portal.registry.node:Node.new_id portal.registry.node:Node.publish
    portal.registry.importing:import_paths portal.registry.importing:ImportOptions
    portal.registry.importing:ImportReport portal.registry.identifying:identify
    portal.registry.identifying:open_identifier portal.identify.engine:Identifier.identify_bytes
    portal.identify.engine:Identifier.identify_file portal.identify.answers:Answer
    portal.planning.holdings:assess portal.exports.risk_profile:profile_data
    portal.store.store:Store.reading portal.store.snapshot:Snapshot.record
    portal.store.snapshot:Snapshot.collection portal.store.snapshot:Snapshot.history
    portal.store.writing:Write portal.model.versions:Record portal.model.versions:Submitter
    portal.identify.answers:Match portal.identify.answers:Evidence portal.identify.answers:Hint
    portal.identify.answers:HintSource portal.model.versions:Record.title
    portal.model.versions:Record.puid portal.model.versions:Record.content
    portal.model.versions:Record.published portal.model.versions:Record.deleted
"""


def commands(group=main, prefix="gdfr"):
    """Yield the full name and the object of each command in a group, at any depth."""
    for name in group.list_commands(None):
        command = group.get_command(None, name)
        yield f"{prefix} {name}", command
        if isinstance(command, click.Group):
            yield from commands(command, f"{prefix} {name}")


def lines(app):
    """Yield a line for each route, command, option, setting, field and Python name."""
    yield from _route_lines(app)
    yield from _command_lines()
    for name in Settings.model_fields:
        yield f"setting {name}"
    yield from _collection_lines()
    for name in PYTHON.split():
        yield from _python_lines(name)


def _route_lines(app):
    for rule in app.url_map.iter_rules():
        path = re.sub(r"<(?:[^<>]*:)?(\w+)>", r"<\1>", rule.rule)
        for method in sorted(rule.methods - {"HEAD", "OPTIONS"}):
            yield f"route {method} {path}"


def _command_lines():
    for full_name, command in commands():
        yield full_name
        for parameter in command.params:
            for option in (*parameter.opts, *parameter.secondary_opts):
                yield f"{full_name} {option}"
            for choice in getattr(parameter.type, "choices", ()):
                yield f"{full_name} {parameter.opts[0]}={choice}"


def _collection_lines():
    """List the fields that every collection has once, under `*`, and then each one's own."""
    common_lines = set(_field_lines("*", bare_profile("entry").fields))
    yield from sorted(common_lines)
    for name, profile in COLLECTIONS.items():
        for line in _field_lines(name, profile.fields):
            if line.replace(f"field {name}", "field *", 1) not in common_lines:
                yield line


def _field_lines(path, fields):
    for field in fields:
        suffix = " repeated" if field.repeats else ""
        yield f"field {path}.{field.name} {field.kind}{suffix}"
        yield from _field_lines(f"{path}.{field.name}", field.children)


def _python_lines(name):
    target = resolve_name(name)
    yield f"python {name}"
    if not callable(target) or (isinstance(target, type) and issubclass(target, Exception)):
        return
    for index, parameter in enumerate(inspect.signature(target).parameters.values()):
        position = "keyword" if parameter.kind is parameter.KEYWORD_ONLY else index
        suffix = "" if parameter.default is parameter.empty else " optional"
        yield f"python {name} {position} {parameter.name}{suffix}"

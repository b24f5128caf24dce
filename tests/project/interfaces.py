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
"""


def commands(group=main, words="gdfr"):
    for name in group.list_commands(None):
        command = group.get_command(None, name)
        yield f"{words} {name}", command
        if isinstance(command, click.Group):
            yield from commands(command, f"{words} {name}")


def _fields(path, fields):
    for field in fields:
        yield f"field {path}.{field.name} {field.kind}{' repeated' * field.repeats}"
        yield from _fields(f"{path}.{field.name}", field.children)


def _python(name):
    thing = resolve_name(name)
    yield f"python {name}"
    is_error = isinstance(thing, type) and issubclass(thing, Exception)
    for place, one in enumerate(() if is_error else inspect.signature(thing).parameters.values()):
        where = "keyword" if one.kind is one.KEYWORD_ONLY else place
        yield f"python {name} {where} {one.name}{' optional' * (one.default is not one.empty)}"


def lines(app):
    for rule in app.url_map.iter_rules():
        path = re.sub(r"<(?:[^<>]*:)?(\w+)>", r"<\1>", rule.rule)
        yield from (f"route {one} {path}" for one in sorted(rule.methods - {"HEAD", "OPTIONS"}))
    for words, command in commands():
        yield words
        for one in command.params:
            yield from (f"{words} {name}" for name in (*one.opts, *one.secondary_opts))
            yield from (
                f"{words} {one.opts[0]}={choice}" for choice in getattr(one.type, "choices", ())
            )
    yield from (f"setting {name}" for name in Settings.model_fields)
    common = {
        line.replace("field entry", "field *")
        for line in _fields("entry", bare_profile("entry").fields)
    }
    yield from sorted(common)
    for name, profile in COLLECTIONS.items():
        yield from (
            one
            for one in _fields(name, profile.fields)
            if one.replace(f"field {name}", "field *", 1) not in common
        )
    for name in PYTHON.split():
        yield from _python(name)

"""Small files in the layouts of the other registries."""

import json
from contextlib import ExitStack

from portal.sources.bundles import read_bundle
from portal.sources.files import find_bundles

FREEDESKTOP = ' xmlns="http://www.freedesktop.org/standards/shared-mime-info"'


def read(path):
    with ExitStack() as stack:
        (bundle,) = find_bundles([path], stack)
        return read_bundle(bundle)


def contents(parsed):
    return {statement.id: statement.content for statement in parsed.statements}


def mime_type(name, inner=""):
    return f'<mime-type type="{name}">{inner}</mime-type>'


def mime_info(*types, namespace=""):
    return f"<mime-info{namespace}>\n" + "\n".join(types) + "\n</mime-info>"


def numbered_types(numbers):
    return [mime_type(f"test/t{n}", f'<glob pattern="*.t{n}"/>') for n in numbers]


def iana_list(date, numbers):
    records = "".join(f"<record><name>t{number}</name></record>" for number in numbers)
    return (
        '<registry xmlns="http://www.iana.org/assignments" id="media-types">'
        f'<updated>{date}</updated><registry id="test">{records}</registry></registry>'
    )


def fpr_object(model, uuid, **fields):
    return {"model": f"fpr.{model}", "pk": 1, "fields": {"uuid": uuid, "enabled": True} | fields}


def fpr_fixture(*others):
    """BMP (fmt/116) becomes TIFF (fmt/353) for preservation, and some JPEG for access."""

    def version(uuid, name, puid):
        return fpr_object("formatversion", uuid, description=name, pronom_id=puid)

    def command(uuid, name, target):
        fields = {"description": name, "tool": "tool-0001", "output_format": target}
        return fpr_object("fpcommand", uuid, command='convert "<in>"\n    "<out>"', **fields)

    def rule(uuid, purpose, command_uuid):
        return fpr_object(
            "fprule", uuid, purpose=purpose, format="format-bmp", command=command_uuid
        )

    objects = [
        version("format-bmp", "Bitmap", "fmt/116"),
        version("format-tiff", "TIFF", "fmt/353"),
        version("format-jpeg", "Generic JPEG", ""),
        fpr_object("fptool", "tool-0001", description="convert", version="6.7"),
        command("to-tiff-1", "Transcoding to tif", "format-tiff"),
        command("to-jpeg-1", "Transcoding to jpg", "format-jpeg"),
        rule("preserve-1", "preservation", "to-tiff-1"),
        rule("access-1", "access", "to-jpeg-1"),
        rule("thumbnail-1", "thumbnail", "to-jpeg-1"),
    ]
    return json.dumps([*objects, *others])

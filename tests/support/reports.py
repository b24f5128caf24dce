"""Small files in PRONOM's forms, about invented formats."""

import json
import re

from portal.sources.pronom.containers import FORMATS_IN_EVERY_RELEASE


def report(number=9001, name="Café Image", updated="01 Feb 2020", extra_xml=""):
    """Return a PRONOM XML report about one format."""
    return f"""<?xml version="1.0" encoding="utf-8"?>
<PRONOM-Report xmlns="http://pronom.nationalarchives.gov.uk">
<report_format_detail>
<FileFormat>
<FormatID>{number + 100}</FormatID>
<FormatName>{name}</FormatName>
<FormatDescription>One line.
Another line.</FormatDescription>
<LastUpdatedDate>{updated}</LastUpdatedDate>
<FileFormatIdentifier><Identifier>fmt/{number}</Identifier>
<IdentifierType>PUID</IdentifierType></FileFormatIdentifier>
<ExternalSignature><ExternalSignatureID>7</ExternalSignatureID><Signature>caf</Signature>
<SignatureType>File extension</SignatureType></ExternalSignature>
{extra_xml}
</FileFormat>
</report_format_detail>
</PRONOM-Report>
"""


def related(number, kind="Has priority over"):
    """Return the XML of a relationship to another format."""
    return f"""<RelatedFormat><RelationshipType>{kind}</RelationshipType>
<RelatedFormatID>{number + 100}</RelatedFormatID>
<RelatedFormatName>Other</RelatedFormatName></RelatedFormat>"""


def developer(number):
    """Return the XML of a developer."""
    return f"""<Developers><DeveloperID>{number}</DeveloperID>
<DeveloperCompoundName>Maker {number}</DeveloperCompoundName></Developers>"""


def format_json(number=9001, **overrides):
    """Return the format of `report` as PRONOM's JSON."""
    fields = {
        "fileFormatID": number + 100,
        "formatName": "Café Image",
        "formatDescription": "One line.\r\nAnother line.",
        "lastUpdatedDate": "1 Feb 2020",
        "identifiers": [{"identifierText": f"fmt/{number}", "identifierType": "PUID"}],
        "externalSignatures": [{"externalSignature": "caf", "signatureType": "File extension"}],
    }
    return json.dumps(fields | overrides, indent=1, ensure_ascii=False)


def containers(sequence="'kind' 00", version=3, puid="fmt/9001"):
    """Return a container signature file with one signature."""
    return f"""<ContainerSignatureMapping signatureVersion="{version}"><ContainerSignatures>
<ContainerSignature Id="1" ContainerType="ZIP"><Description>Packed</Description><Files><File>
<Path>kind</Path><BinarySignatures><InternalSignatureCollection><InternalSignature ID="1">
<ByteSequence Reference="BOFoffset"><SubSequence Position="1"><Sequence>{sequence}</Sequence>
</SubSequence></ByteSequence></InternalSignature></InternalSignatureCollection></BinarySignatures>
</File></Files></ContainerSignature></ContainerSignatures>
<FileFormatMappings><FileFormatMapping signatureId="1" Puid="{puid}"/></FileFormatMappings>
</ContainerSignatureMapping>"""


def container_release(sequence="'kind' 00", version=3):
    """Return a container signature file that has enough formats to be a whole release."""
    puids = [*FORMATS_IN_EVERY_RELEASE, *(f"fmt/{9001 + number}" for number in range(100))]
    mappings = "".join(f'<FileFormatMapping signatureId="1" Puid="{puid}"/>' for puid in puids)
    return re.sub("<FileFormatMapping .*?/>", mappings, containers(sequence, version))


def save(folder, name, text, encoding="utf-8"):
    """Write a text file, making its folder if need be, and return its path."""
    path = folder / name
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(text.encode(encoding))
    return path

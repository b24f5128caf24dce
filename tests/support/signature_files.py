"""Pieces of DROID's signature files, as people write their own."""

AT_START = 'SubSeqMinOffset="0" SubSeqMaxOffset="0"'


def expanded(sequence, offsets=AT_START, fragments="", reference="BOFoffset"):
    return (
        f'<ByteSequence Reference="{reference}"><SubSequence Position="1" {offsets}>'
        f"<Sequence>{sequence}</Sequence>{fragments}</SubSequence></ByteSequence>"
    )


def simplified(sequence, offsets="", reference="BOFoffset"):
    return f'<ByteSequence Reference="{reference}" Sequence="{sequence}" {offsets}/>'


def signature(number, sequences):
    return f'<InternalSignature ID="{number}">{sequences}</InternalSignature>'


def file_format(name, puid="dev/1", number=1, signatures=(1,), over=(), version=""):
    children = [f"<InternalSignatureID>{item}</InternalSignatureID>" for item in signatures]
    tag = "HasPriorityOverFileFormatID"
    children += [f"<{tag}>{item}</{tag}>" for item in over]
    attributes = f'ID="{number}" Name="{name}" PUID="{puid}" Version="{version}"'
    return f"<FileFormat {attributes}>{''.join(children)}</FileFormat>"


def binary_file(signatures, formats):
    """The signatures are on line 2, and the formats on line 3."""
    return f"""<FFSignatureFile Version="1" xmlns="http://www.nationalarchives.gov.uk/pronom/SignatureFile">
<InternalSignatureCollection>{signatures}</InternalSignatureCollection>
<FileFormatCollection>{formats}</FileFormatCollection></FFSignatureFile>"""


def inner_file(path, *alternatives):
    signatures = "".join(signature(number, item) for number, item in enumerate(alternatives, 1))
    if signatures:
        collection = f"<InternalSignatureCollection>{signatures}</InternalSignatureCollection>"
        signatures = f"<BinarySignatures>{collection}</BinarySignatures>"
    return f"<File><Path>{path}</Path>{signatures}</File>"


def container_signature(files, number=1, container="ZIP", description="Mine"):
    return (
        f'<ContainerSignature Id="{number}" ContainerType="{container}">'
        f"<Description>{description}</Description><Files>{files}</Files></ContainerSignature>"
    )


def container_file(signatures, mappings=((1, "dev/1"),), version=1):
    """The signatures are on line 2, and the mappings on line 3."""
    mapped = "".join(
        f'<FileFormatMapping signatureId="{number}" Puid="{puid}"/>' for number, puid in mappings
    )
    return f"""<ContainerSignatureMapping schemaVersion="1.0" signatureVersion="{version}">
<ContainerSignatures>{signatures}</ContainerSignatures>
<FileFormatMappings>{mapped}</FileFormatMappings>
<TriggerPuids><TriggerPuid ContainerType="ZIP" Puid="x-fmt/263"/></TriggerPuids>
</ContainerSignatureMapping>"""

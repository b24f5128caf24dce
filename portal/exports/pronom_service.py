"""Writes the responses of PRONOM's SOAP service, which DROID's updater calls."""

from collections.abc import Iterable, Iterator

from portal.exports.markup import DECLARATION

GET_VERSION = "getSignatureFileVersionV1"
GET_FILE = "getSignatureFileV1"
_SERVICE = "http://pronom.nationalarchives.gov.uk"
_START = f'{DECLARATION}<s:Envelope xmlns:s="http://schemas.xmlsoap.org/soap/envelope/"><s:Body>'
_END = "</s:Body></s:Envelope>\n"
FAULT = (
    f"{_START}<s:Fault><faultcode>s:Client</faultcode><faultstring>Send a SOAP 1.1 envelope that "
    f"calls {GET_VERSION} or {GET_FILE}.</faultstring></s:Fault>{_END}"
)


def version_response(version: int) -> str:
    body = f"<Version><Version>{version}</Version></Version><Deprecated>false</Deprecated>"
    return "".join(_response(GET_VERSION, [body]))


def file_response(signature_file: Iterable[str]) -> Iterator[str]:
    return _response(GET_FILE, ["<SignatureFile>"], signature_file, ["</SignatureFile>"])


def _response(operation: str, *parts: Iterable[str]) -> Iterator[str]:
    yield f'{_START}<{operation}Response xmlns="{_SERVICE}">'
    for part in parts:
        yield from part
    yield f"</{operation}Response>{_END}"

"""Validating XML against the published schemas, and ours, with no network."""

import pytest
from lxml import etree

XS = "http://www.w3.org/2001/XMLSchema"


class LocalResolver(etree.Resolver):
    """Resolves `own:<name>` from the portal, and published addresses from the catalogue."""

    def __init__(self, folder, client):
        self.client = client
        catalogue = etree.parse(folder / "catalog.xml").getroot()
        self.files = {
            entry.get("name"): folder / entry.get("uri") for entry in catalogue if entry.get("name")
        }

    def resolve(self, url, _public_id, context):
        if url.startswith("own:"):
            return self.resolve_string(self.client.get(f"/schemas/{url[4:]}.xsd").data, context)
        if url in self.files:
            return self.resolve_filename(str(self.files[url]), context)
        return None


@pytest.fixture(scope="session")
def schema_of(shared_data):
    def compile_schema(client, *locations):
        """One schema that imports these: `own:<name>` for the node's, or paths in data/schemas."""
        folder = shared_data / "schemas"
        parser = etree.XMLParser(no_network=True)
        parser.resolvers.add(LocalResolver(folder, client))
        imports = ""
        for name in locations:
            location = name if name.startswith("own:") else str(folder / name)
            namespace = etree.parse(location, parser).getroot().get("targetNamespace")
            imports += f'<import namespace="{namespace}" schemaLocation="{location}"/>'
        return etree.XMLSchema(etree.fromstring(f'<schema xmlns="{XS}">{imports}</schema>', parser))

    return compile_schema

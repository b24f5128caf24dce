"""Validating XML against the published schemas, and ours, with no network."""

import pytest
from lxml import etree

XS = "http://www.w3.org/2001/XMLSchema"


class Local(etree.Resolver):
    def __init__(self, folder, client):
        self.client = client
        catalogue = etree.parse(folder / "catalog.xml").getroot()
        self.files = {
            one.get("name"): folder / one.get("uri") for one in catalogue if one.get("name")
        }

    def resolve(self, url, _public_id, context):
        if url.startswith("own:"):
            return self.resolve_string(self.client.get(f"/schemas/{url[4:]}.xsd").data, context)
        return self.resolve_filename(str(self.files[url]), context) if url in self.files else None


@pytest.fixture(scope="session")
def schema_of(shared_data):
    def compiled(client, *locations):
        """One schema that imports these: `own:<name>` for the node's, or paths in data/schemas."""
        folder, parser = shared_data / "schemas", etree.XMLParser(no_network=True)
        parser.resolvers.add(Local(folder, client))
        imports = ""
        for one in (name if name.startswith("own:") else str(folder / name) for name in locations):
            namespace = etree.parse(one, parser).getroot().get("targetNamespace")
            imports += f'<import namespace="{namespace}" schemaLocation="{one}"/>'
        return etree.XMLSchema(etree.fromstring(f'<schema xmlns="{XS}">{imports}</schema>', parser))

    return compiled

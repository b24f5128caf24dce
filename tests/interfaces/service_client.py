"""A program that knows only the address of a node's list of services, and follows the lists."""

from urllib.parse import urlsplit
from xml.sax.saxutils import escape

from lxml import etree

from portal.registry.importing import import_jobs

SERVICE_URI = "info:rfa/IWSA/svc_id/"


def credentials(username, password):
    return (
        f"<credentials><username>{escape(username)}</username>"
        f"<password>{escape(password)}</password></credentials>"
    )


def xml_of(response, status=200):
    assert (response.status_code, response.mimetype) == (status, "application/xml"), response.text
    return etree.fromstring(response.data)


def texts(element, path):
    """The texts at a path of local names, such as `collection/name`."""
    steps = "/".join(f"{{*}}{step}" for step in path.split("/"))
    return [found.text for found in element.iterfind(steps)]


def text(element, path):
    (only,) = texts(element, path)
    return only


class ServiceClient:
    """`headers` are sent with every request. It keeps no cookies."""

    def __init__(self, app, headers=None):
        self.node = app.extensions["node"]
        self.client = app.test_client(use_cookies=False)
        self.headers = dict(headers or {})

    def get(self, url, status=200):
        return xml_of(self.client.get(url, headers=self.headers), status)

    def post(self, url, body, **parameters):
        return self.client.post(
            url,
            data=body,
            content_type="application/xml",
            headers=self.headers,
            query_string=parameters,
        )

    def url_of(self, service, collection=""):
        """Where the registry's list of services, or a collection's, says that a service is."""
        list_url = self.collections()[collection] if collection else "/services.xml"
        (url,) = (
            text(listed, "url")
            for listed in self.get(list_url)
            if texts(listed, "uri") == [SERVICE_URI + service]
        )
        return url

    def collections(self):
        """The address of each collection's list of services, by its name."""
        listed = self.get(self.url_of("content")).iterfind("{*}collection")
        return {text(item, "name"): text(item, "services") for item in listed}

    def authenticate(self, username, password):
        answer = xml_of(self.post(self.url_of("authenticate"), credentials(username, password)))
        self.headers["Authorization"] = f"Bearer {text(answer, 'token')}"
        return answer

    def import_into(self, collection, body, **parameters):
        """Post a document, let the node do the work, and return its report."""
        response = self.post(self.url_of("import", collection), body, **parameters)
        assert text(xml_of(response, 202), "status") == "working"
        import_jobs.run_queued(self.node)
        return self.get(urlsplit(response.location).path)

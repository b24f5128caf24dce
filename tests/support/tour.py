"""A tour of every kind of page, form errors included, in any language. A new page joins it here."""

import re
from contextlib import ExitStack

import pytest

from portal.auth.passwords import setup_secret
from portal.model.collections import COLLECTIONS
from portal.registry.network import quarantine
from portal.store.state import REJOINING, write_state
from portal.sync import audits
from tests.amendments.corrections import tour_amendments
from tests.crosswalk.known import tour_lookups
from tests.crosswalk.linked import tour_links
from tests.signatures.entries import tour_hints
from tests.support.bad_days import tour_bad_days
from tests.support.identity import tour_provider_test
from tests.support.mail import MailServer, tour_mailed_links
from tests.support.network import Site, bad_gateway, rewrite_history
from tests.support.nodes import held, load_samples, new_node, put
from tests.support.people import Person
from tests.support.saved_holdings import tour_saved_holdings
from tests.support.submitting import Program, register_request
from tests.support.workbench import tour_signature_effects

FOR_ANYONE = """
    / /help /whats-new /accessibility /credits /collections /collections/software /nowhere /desk /sign-in /saml/sls
    /search?list=pix+nope&history=all&genre=Image+(Raster) /search?q=legder /search?class=local:kinds/any
    /search/advanced /search/advanced?collection=software /search?released=between&released_date=soon&bytes=x
    /records/local:pixel?version=1 /records/local:tone /records/local:gone /records/local:pixel/history
    /records/local:pixel/diff /records/local:pixel/admin-data /records/local:pixel/entry
    /records/local:pixel/services /resolve/image/x-pixel /signatures /network /services /terms /api/v1/
    /pathways /pathways?from=local/4 /pathways?from=local/3 /pathways?from=pixelpaint&to=zzz /gaps
    /risk /families/pixelpaint-image /search?q=pixelpaint+xqzzy /search?support=supported /search?q=xqzzy
    /impacts /sparql?query=SELECT+*{?s+gdfr:puid+?o} /sparql?query=+. /collections/media/suggest
    /collections/collections
"""
FOR_STAFF = """
    /desk /account /admin /admin/policy /admin/log /admin/jobs /admin/network/key /admin/sources
    /admin/takedowns /admin/submitters /registry /collections/media /collections/collections/new /records/local:manual
    /records/local:late /records/local:late/settle/name /records/local:late/history
    /records/local:pixel/revert?version=1
"""
SENT_EMPTY = """
    /identify /assess /validate /import /packages/new /registry/apply /admin/providers/new
    /admin/peers/new /admin/accounts/new /records/local:tone/assess /records/local:tone/withdraw
    /records/local:manual/deposit /records/local:tone/add-to-package /records/local:tone/take-down
"""
REPORT = b"""filename,filesize,modified,md5,id,warning,errors
6,1,,ee,local/2,,encrypted
1,5,2001-02-03,aa,local/1,mismatch,
1,5,2001-02-03,aa,local/3,,
2,7,2004-05-06,bb,local/2,,
3,7,2004-05-06,bb,local/2,match on extension only,
4.1,9,,cc,local/1,match on extension only,
4.1,9,,cc,local/2,match on extension only,
5?.2,0,,dd,UNKNOWN,,"""


class Tourist(Person):
    """A person who adds every page that they see to `pages`.

    They find buttons by position or value, since the words depend on the language.
    """

    def __init__(self, app, language, pages, *name_and_roles, **options):
        super().__init__(app, *name_and_roles, **options)
        self.pages = pages
        self.client.set_cookie("lang", language)
        self.client.environ_base["HTTP_ACCEPT"] = "text/html,*/*;q=0.8"

    def send(self, value=None, values=None, **fields):
        """Fill in the form and press the button with this value, or else the first."""
        condition = f"[@value='{value}']" if value else ""
        (button, *_) = self.page.xpath(f"//main//form[@method='post']//button{condition}")
        return self.submit(button, None, (values or {}) | fields)

    def _arrive(self, response, _status):
        assert response.status_code < 500
        self.pages.append((response.request.full_path, response.text))
        return super()._arrive(response, response.status_code)


def _tour_a_node(site, language, pages):
    node = site.node
    app = site.client.application
    load_samples(node)
    put(
        node,
        "local:twin",
        {"name": "Twin", "identifiers": [{"type": "MIME", "value": "image/x-pixel"}]},
    )
    visitor = Tourist(app, language, pages)
    staff = Tourist(app, language, pages, "Keeper", "editor", "administrator")
    outsider = Person(app, "Outsider", "editor", organisation="Other").edit(
        "local:late", name="Ours"
    )
    put(node, "local:late", {"name": "Theirs"})
    Program(staff).submit(
        register_request("Rules", "<!ELEMENT a EMPTY>", "text/xml/dtd"),
        "<WithdrawRegisteredObject assignedURN='x'/>",
    )
    outsider.go("/registry/apply").press("Apply", email="o@example.org")
    records = [f"/records/{min(held(node, name))}" for name in COLLECTIONS]

    for path in (*FOR_ANYONE.split(), *records, f"/setup/{setup_secret(node)}"):
        visitor.go(path)
    visitor.go("/sign-in").send(username="nobody", password="wrong")
    visitor.go("/assess").send(report=("1.csv", REPORT), package="local:accepted")
    visitor.go("/assess").send(values={"as": "html"}, report=("1.csv", REPORT))
    # The file holds the portal's own styles, which the page that runs axe allows only as a link.
    (_, profile_page), (path, profile_file) = visitor.pages[-2:]
    link = re.search('<link rel="stylesheet".*?>', profile_page)[0]
    visitor.pages[-1] = (path, re.sub("(?s)<style>.*</style>", link, profile_file))
    visitor.go("/validate").send(file=("1.xml", b"<b/>"))
    visitor.go("/records/local:tone/suggest").send("preview", {"f.version": "2"}, reason="1").send(
        "publish"
    )

    for path in SENT_EMPTY.split():
        staff.go(path).send()
    staff.go("/records/local:manual/deposit").send(
        file=("1.pdf", b"1"), access="Escrow", opens_on="2999", reason="1"
    )
    staff.go("/account/tokens").send(name="1")
    staff.go("/follow?q=1").send(email="k@example.org")
    staff.go(staff.page.xpath("//a[starts-with(@href, '/unsubscribe')]/@href")[0])
    table = b"Name,Risk,1\nNew,\nTone Sound,\nBad,x"
    staff.go("/import").send(files=("1.csv", table), collection="formats").wait()
    staff.go(f"{staff.path}/vetting")
    for path in (*FOR_STAFF.split(), f"/admin/accounts/{staff.account.id}"):
        staff.go(path)

    tour_lookups(node, visitor)
    tour_saved_holdings(staff)
    tour_links(staff)
    staff.go("/workbench").send("propose", samples=("1", b"NOVA\1 the first"))
    staff.send("try", {"value-0": "'NOVA' 01 21"}).send("save")
    tour_signature_effects(staff)
    tour_hints(staff)
    staff.go("/identify").send(files=("1.ton", b"\0")).send()

    staff.go("/records/local:old/take-down").send(action="close", reason="1")
    staff.go("/admin/takedowns/local:old/undo")
    staff.go("/admin/takedowns").send(text="Meanwhile")
    staff.go("/admin/takedowns").send(text="Latecomer").send()
    staff.go("/records/local:tone")
    staff.go(staff.page.xpath("//*[@id='waiting-changes']//a/@href")[0])

    wrong = {"f.developers.0": "sample", "f.released": "1/2/2003", "f.risk": "101"}
    staff.go("/records/local:pixel/edit").send("preview", wrong)
    staff.go("/records/local:pixel/edit").send("preview", {"f.name": "Tone Sound"}, reason="1")
    put(node, "local:pixel", held(node)["local:pixel"].content | {"name": "Meanwhile"})
    assert staff.send("publish").page.xpath("//*[@class='conflict']")


def _tour_credentials(app, mail_server, language, pages):
    member = Tourist(app, language, pages, "Member", "administrator")
    tour_provider_test(member)
    tour_mailed_links(mail_server, Tourist(app, language, pages), member)


def _tour_a_network(source, here, language, pages):
    load_samples(source.node)
    staff = Tourist(here.client.application, language, pages, "Keeper", "editor", "administrator")
    staff.go("/").go("/collections/collections").go("/admin/peers/new").send(url=source.url).send(
        fingerprint=source.node.fingerprint
    )
    peer_page = staff.path
    elsewhere = {"name": "Elsewhere", "url": source.url, "fingerprint": "A" * 40}
    put(source.node, "local:node-elsewhere", elsewhere, "nodes")
    here.sync()
    staff.go("/admin/peers/registered/local:node-elsewhere").send()
    tour_amendments(source, here, staff)
    rewrite_history(source)
    audits.audit(here.node)
    source.middleware = bad_gateway
    here.sync("502")
    staff.go("/records/local:tone/edit").send("preview", {"f.name": "New"}, reason="1").send(
        "publish"
    )
    (dispute,) = quarantine.find_quarantined(here.node)
    with here.node.store.local() as connection:
        write_state(connection, REJOINING, ["local"])
    for path in (
        peer_page,
        "/admin/network",
        "/admin/audit",
        f"/admin/quarantine/{dispute.id}",
        "/network",
    ):
        staff.go(path)
    tour_bad_days(staff, source, here)


def take_tour(folder, language):
    """Take the tour on new nodes in `folder`, and return each distinct page's path and HTML."""
    pages = []
    with ExitStack() as stack:
        mail_server = stack.enter_context(MailServer())

        def site(home, name, **settings):
            return Site(stack, stack.enter_context(new_node(folder / home, name=name, **settings)))

        first = site("first", "local", url="http://localhost", **mail_server.settings)
        _tour_a_node(first, language, pages)
        _tour_credentials(first.client.application, mail_server, language, pages)
        _tour_a_network(site("source", "local"), site("here", "here"), language, pages)
    distinct_pages = {html: (path, html) for path, html in pages}
    return list(distinct_pages.values())


@pytest.fixture(scope="session")
def tour(prebuilt):
    """A function that returns the tour's pages in a language. Each tour is taken once in a run."""

    def pages_in(language):
        return prebuilt(f"tour-{language}", lambda folder: take_tour(folder, language)).result

    return pages_in

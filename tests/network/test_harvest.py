import pytest
from werkzeug.test import run_wsgi_app

from portal.protocols import oai
from portal.registry.permissions import OPERATOR
from portal.registry.policy import LocalPolicy, set_policy
from portal.sync import audits
from portal.sync.ingest import NOBODY, ingest_chains
from tests.support.network import bad_gateway, signed_version
from tests.support.nodes import head, held, put

SAME = [
    "/search.json",
    "/search.json?history=all&q=pixel",
    "/search.xml?at=2021",
    "/records/local:pixel.json",
    "/records/local:tone.json",
    "/records/local:tone/history.json",
    "/records/local:gone/history.json",
    "/records/local:pixel/admin-data.json?version=1",
]


@pytest.mark.parametrize("backends", [{}, {"database": "postgresql", "search": "elasticsearch"}])
def test_a_mirror_and_its_own_mirror_answer_as_the_source_does(site_named, source, backends):
    source.person("Outsider", organisation="Other").edit("local:tone", name="Amended tone")
    first = site_named("first", mode="mirror", **backends).add(source)
    first.sync()
    second = site_named("second", mode="mirror").add(first)
    second.sync()
    for path in SAME:
        answers = [site.client.get(path) for site in (first, second, source)]
        assert [answer.json or answer.data for answer in answers] == [
            answers[2].json or answers[2].data
        ] * 3
    assert "Painter" in second.person().go("/records/local:pixel?at=2021").text
    resolved = second.client.get("/resolve/local:pixel", headers={"Accept": "application/json"})
    assert resolved.json["records"][0]["source"]["url"] == source.url
    assert first.quarantined == second.quarantined == []


def test_a_sync_takes_only_what_is_new_and_an_idle_one_asks_once(source, mirror):
    mirror.sync()
    put(source.node, "local:late", None)
    assert (mirror.sync().versions, head(mirror.node, "local:late").deleted) == (1, True)
    assert mirror.sync().requests == 1


def test_a_source_does_not_pass_on_its_trust(site_named, source):
    middle = site_named("middle").add(source)
    middle.sync()
    far = site_named("far").add(middle)
    far.sync()
    assert held(far.node) == {}
    assert "Other registered nodes" in far.person().go("/network").text
    far.add(middle, namespaces=["local"]).sync()
    assert held(far.node).keys() == held(source.node).keys()


@pytest.mark.parametrize(
    ("terms", "expected"),
    [
        ({"collections": ["media"]}, set()),
        ({"listed": "local/1, local:tone"}, {"local:pixel", "local:tone"}),
        ({"search": "ext=lat"}, {"local:late"}),
        ({"takes": False}, set()),
    ],
)
def test_a_partial_mirror_takes_what_was_chosen_and_its_audit_is_quiet(
    site_named, source, terms, expected
):
    partial = site_named("partial", mode="mirror").add(source, **terms)
    partial.sync()
    assert held(partial.node).keys() == expected
    assert len(held(partial.node, "media")) == ("collections" in terms)
    assert audits.audit(partial.node).findings == []


def test_a_failed_sync_backs_off_says_why_and_resumes_where_it_was(source, mirror, monkeypatch):
    monkeypatch.setattr(oai, "PAGE_RECORDS", 10)

    def fail_after_two_pages(app, environ, start):
        if source.paths.count("/oai") > 2:
            return bad_gateway(app, environ, start)
        return app(environ, start)

    source.middleware = fail_after_two_pages
    assert mirror.sync("answered with error 502").records == 20
    first = mirror.peer(source)
    mirror.sync("502")
    assert first.lag > 0
    assert first.due < mirror.peer(source).due
    source.middleware = None
    source.paths = []
    mirror.sync()
    assert source.paths.count("/oai") == 2
    assert (mirror.peer(source).problem_message, mirror.peer(source).lag) == (None, 0)


def body_rewriter(change):
    def middleware(app, environ, start):
        environ.pop("HTTP_ACCEPT_ENCODING")
        body, status, headers = run_wsgi_app(app, environ, buffered=True)
        start(status, [header for header in headers if header[0] != "Content-Length"])
        return [change(environ["PATH_INFO"], b"".join(body))]

    return middleware


@pytest.mark.parametrize(
    ("path", "old", "new", "message"),
    [
        ("/oai", b"</OAI-PMH>", b"", "not well-formed"),
        (
            "/oai",
            b"<resumptionToken>gdfr,namespace:local",
            b"<resumptionToken>gdfr,",
            "not what a GDFR node would send",
        ),
        ("/sync/hello", b'"title"', b' "title"', "does not have the confirmed key"),
    ],
)
def test_a_damaged_page_a_token_that_loses_its_set_and_an_altered_answer_stop_the_sync(
    source, mirror, monkeypatch, path, old, new, message
):
    monkeypatch.setattr(oai, "PAGE_RECORDS", 5)
    source.middleware = body_rewriter(
        lambda request_path, body: body.replace(old, new) if request_path == path else body
    )
    assert mirror.sync(message).records <= 5


@pytest.mark.parametrize(
    ("signer", "content", "changes", "message"),
    [
        ("rogue", {"name": "X"}, {}, "signature is not its origin’s"),
        ("rogue", {"name": "X"}, {"source": "rogue"}, "no right to this namespace"),
        ("local", {"name": "X"}, {"previous": "0" * 64}, "“previous” is not what was signed"),
        ("local", {"name": "X"}, {"number": 5}, "“number” is not"),
        ("local", {"name": "X"}, {"collection": "agents"}, "“collection” is not"),
        ("local", {"name": "X"}, {"time": "2999-01-01T00:00:00Z"}, "future"),
        ("local", {"name": "X"}, {"time": "1999-01-01T00:00:00Z"}, "not in the form"),
        ("local", {"name": "X"}, {"schema": 2}, "newer GDFR Portal"),
        ("local", {"name": "X", "risk": 500}, {}, "risk: Enter a whole number"),
        ("local", {"name": " X"}, {}, "not in the form"),
    ],
)
def test_a_version_that_does_not_check_is_quarantined(
    site_named, source, mirror, signer, content, changes, message
):
    mirror.sync()
    signers = {"local": source.node, "rogue": site_named("rogue").node}
    if "source" in changes:
        changes = changes | {"source": signers[changes["source"]].fingerprint}
    chain = source.chain("local:tone")
    chain.append(signed_version(signers[signer].store.key, chain[0], content, **changes))
    with mirror.node.store.writing(NOBODY) as transaction:
        ingest_chains(transaction, "rogue", {"local:tone": chain})
    ((kind, record_id, reason),) = mirror.quarantined
    assert (kind, record_id) == ("refused", "local:tone")
    assert message in reason
    assert mirror.chain("local:tone") == chain[:1]
    admin = mirror.person("Keeper", "administrator")
    assert message in admin.go("/admin/audit").follow("local:tone").text


def test_closed_collections_and_restricted_files_go_only_where_they_were_granted(
    site_named, source
):
    editor = source.person()
    for name, access, opens_on in (
        ("open.pdf", "Public", ""),
        ("shut.pdf", "Restricted", "2999"),
        ("held.pdf", "Escrow", "2999"),
    ):
        editor.go("/records/local:manual/deposit").press(
            "Deposit", file=(name, name.encode()), access=access, opens_on=opens_on, reason="A"
        )
    source.person("Outsider", organisation="Other").edit("local:acme", name="A secret name")
    set_policy(source.node, OPERATOR, LocalPolicy(frozenset({"agents"})))
    stranger, trusted = (
        site_named(name, mode="mirror").add(source) for name in ("stranger", "trusted")
    )
    assert (stranger.sync().files, trusted.sync().files, held(trusted.node, "agents")) == (1, 1, {})
    source.add(trusted, granted=["agents"], restricted_files=True)
    assert trusted.sync().files == 1
    assert head(trusted.node, "local:acme").title == "A secret name"
    assert trusted.client.get("/records/local:acme").status_code == 401
    assert (
        b"secret name" not in trusted.client.get("/oai?verb=ListRecords&metadataPrefix=gdfr").data
    )
    assert head(stranger.node, "local:amends-local_acme") is None
    assert audits.audit(stranger.node).findings == []
    page = stranger.person().go("/records/local:manual").page
    (link,) = page.xpath("//a[contains(@href, '/files/')]/@href")
    assert stranger.client.get(link).data == b"open.pdf"


def test_a_mirror_follows_a_redaction(source, mirror):
    mirror.sync()
    source.person("Keeper", "administrator").go("/records/local:pixel/redact?version=1").press(
        "Redact", reason="A court order"
    )
    mirror.sync()
    assert mirror.chain("local:pixel") == source.chain("local:pixel")
    assert mirror.chain("local:pixel")[0][2:] == (None, None)
    assert audits.audit(mirror.node).findings == []

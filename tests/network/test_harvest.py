import pytest
from werkzeug.test import run_wsgi_app

from portal.protocols import oai
from portal.registry.network import membership
from portal.registry.permissions import OPERATOR, Refused
from portal.registry.policy import LocalPolicy, set_policy
from portal.store.verification import faults_in_chain
from portal.store.writing import NotSourceNode
from portal.sync import audits, peer_setup
from portal.sync.ingest import NOBODY, ingest_chains
from portal.sync.peer_setup import search_in
from tests.support.network import down, eventually, signed_version
from tests.support.nodes import head, held, load_samples, put


@pytest.fixture
def source(site_named):
    site = site_named("local")
    load_samples(site.node)
    return site


@pytest.fixture
def mirror(site_named, source):
    return site_named("mirror", mode="mirror").add(source)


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
        assert [one.json or one.data for one in answers] == [answers[2].json or answers[2].data] * 3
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
    source.meddle = lambda app, *rest: (
        down if source.paths.count("/oai") > 2 else lambda _, *r: app(*r)
    )(app, *rest)
    assert mirror.sync("answered with error 502").records == 20
    first = mirror.peer(source)
    mirror.sync("502")
    assert (first.lag > 0, first.due < mirror.peer(source).due) == (True, True)
    source.meddle, source.paths = None, []
    mirror.sync()
    assert source.paths.count("/oai") == 2
    assert (mirror.peer(source).trouble, mirror.peer(source).lag) == (None, 0)


def rewriting(change):
    def meddle(app, environ, start):
        environ.pop("HTTP_ACCEPT_ENCODING")
        body, status, headers = run_wsgi_app(app, environ, buffered=True)
        start(status, [one for one in headers if one[0] != "Content-Length"])
        return [change(environ["PATH_INFO"], b"".join(body))]

    return meddle


@pytest.mark.parametrize(
    ("path", "old", "new", "said"),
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
    source, mirror, monkeypatch, path, old, new, said
):
    monkeypatch.setattr(oai, "PAGE_RECORDS", 5)
    source.meddle = rewriting(lambda asked, body: body.replace(old, new) if asked == path else body)
    assert mirror.sync(said).records <= 5


@pytest.mark.parametrize(
    ("signer", "content", "changes", "said"),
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
    site_named, source, mirror, signer, content, changes, said
):
    mirror.sync()
    keys = {"local": source.node, "rogue": site_named("rogue").node}
    changes = {k: keys[v].fingerprint if k == "source" else v for k, v in changes.items()}
    chain = source.chain("local:tone")
    chain.append(signed_version(keys[signer].store.key, chain[0], content, **changes))
    with mirror.node.store.writing(NOBODY) as transaction:
        ingest_chains(transaction, "rogue", {"local:tone": chain})
    ((kind, record_id, reason),) = mirror.quarantined
    assert (kind, record_id, said in reason) == ("refused", "local:tone", True), reason
    assert mirror.chain("local:tone") == chain[:1]
    assert (
        said
        in mirror.person("Keeper", "administrator").go("/admin/audit").follow("local:tone").text
    )


def test_a_name_that_is_taken_and_a_wrong_fingerprint_are_refused(
    site_named, tmp_path, source, mirror
):
    admin = mirror.person("Keeper", "administrator")
    other = site_named("other")
    admin.go("/admin/peers/new").press("Continue", url=other.url)
    assert "not this node’s fingerprint" in admin.press("Save", 400, fingerprint="AB" * 20).text
    spaced = " ".join(other.node.fingerprint.lower())
    assert "Never" in admin.press("Save", fingerprint=spaced, minutes="5").text
    (tmp_path / "local").rename(tmp_path / "first")
    with pytest.raises(Refused, match="belongs to another key"):
        mirror.add(site_named("local"))


def test_closed_collections_and_restricted_files_go_only_where_they_were_granted(
    site_named, source
):
    editor = source.person()
    for name, access in (
        ("open.pdf", "Public"),
        ("shut.pdf", "Restricted"),
        ("held.pdf", "Escrow"),
    ):
        editor.go("/records/local:manual/deposit").press(
            "Deposit", file=(name, name.encode()), access=access, opens_on="2999", reason="A"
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
    (link,) = (
        stranger.person()
        .go("/records/local:manual")
        .page.xpath("//a[contains(@href, '/files/')]/@href")
    )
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


def test_keys_rotate_and_are_revoked_with_all_history_still_checking(site_named, source, mirror):
    source.add(mirror)
    stolen = source.node.store.key
    mirror.sync()
    far = site_named("far", mode="mirror").add(mirror)
    for site, revoked in ((mirror, ""), (source, ""), (source, stolen.fingerprint)):
        membership.change_key(site.node, OPERATOR, revoked)
        put(source.node, "local:tone", {"name": f"After {site.name} {revoked}"})
        for one in (mirror, far):
            assert one.sync().versions > 0
    late = site_named("late", mode="mirror").add(far)
    late.sync()
    assert late.chain("local:pixel") == source.chain("local:pixel")
    with late.node.store.writing(NOBODY) as transaction:
        assert faults_in_chain(transaction.snapshot, "local:tone") == []
        chain = source.chain("local:pixel")
        forged = [*chain, signed_version(stolen, chain[-1], {"name": "Forged"})]
        assert ingest_chains(transaction, "thief", {"local:pixel": forged}).records == []


def test_a_moved_namespace_goes_on_at_its_new_source_and_ends_at_the_old(
    site_named, source, mirror
):
    heir = site_named("heir").add(source)
    source.add(heir)
    with pytest.raises(Refused, match="copies all"):
        membership.move_namespace(source.node, OPERATOR, "local", source.peer(heir))
    heir.sync()
    admin = source.person("Keeper", "administrator")
    admin.go("/admin/network").follow("Change the source").press("Move")
    heir.sync()
    heir.person().edit("local:tone", name="Carried on")
    source.sync()
    mirror.sync()
    assert mirror.chain("local:tone") == heir.chain("local:tone")
    assert (head(mirror.node, "local:tone").label, head(mirror.node, "local:tone").title) == (
        "2",
        "Carried on",
    )
    admin.go("/admin/network/node").press("Save", mode="source")
    with pytest.raises(NotSourceNode):
        put(source.node, source.node.new_id(), {"name": "One more"})
    assert audits.audit(mirror.node).findings == []


def test_two_imports_of_pronom_stay_apart_until_one_is_handed_over(site_named):
    one, other = site_named("one"), site_named("other")
    for site in (one, other):
        put(site.node, "pronom:fmt-1", {"name": "Wave"}, review="publisher")
        site.person().edit("pronom:fmt-1", version=site.name)
    put(other.node, "pronom:fmt-1", {"name": "Wave", "note": "Newer"}, review="publisher")
    for site, peer in ((one, other), (other, one)):
        site.add(peer).sync()
        assert [record.title for record in held(site.node).values()] == [f"Wave {site.name}"]
        assert (audits.audit(site.node).findings, site.quarantined) == ([], [])
    earlier = head(other.node, "pronom:fmt-1").hash
    other.add(one, namespaces=["pronom"]).sync()
    assert other.client.get("/search.json?history=all&q=wave").json["total"] == 2
    assert head(other.node, "pronom:fmt-1").origin == one.node.fingerprint
    assert head(other.node, "pronom:fmt-1").title == "Wave other"
    assert "Newer" in other.client.get(f"/records/pronom:fmt-1.json?version={earlier}").text
    other.add(one)
    membership.reclaim_namespace(other.node, OPERATOR, "pronom")
    assert head(other.node, "pronom:fmt-1").hash == earlier


def test_an_approved_mirror_hears_of_a_change_within_seconds_and_is_counted(site_named):
    source, mirror = (
        site_named("source", runs_jobs=True),
        site_named("mirror", runs_jobs=True, mode="mirror"),
    )
    mirror.add(source)
    peer_setup.apply_to(mirror.node, OPERATOR, mirror.peer(source), mirror.url)
    admin = source.person("Keeper", "administrator")
    assert "Waiting for approval" in admin.go("/admin/network").text
    admin.follow("mirror").follow("Approve").press("Save", fingerprint=mirror.node.fingerprint)
    put(source.node, "source:new", {"name": "New"})
    eventually(lambda: head(mirror.node, "source:new"), 20)
    eventually(lambda: "Whole: 1." in admin.go("/admin/network").text, 20)
    assert "Too few" not in admin.text
    source.add(site_named("idle", mode="mirror"))
    assert "Too few: it should have 2" in admin.go("/admin/network").text
    assert "Paused" in admin.follow("mirror").press("Pause").text
    assert "mirror" not in admin.follow("Remove").press("Remove").page.xpath("//main//a/bdi/text()")


def test_a_node_registers_at_most_twenty_mirrors(site_named, source, monkeypatch):
    monkeypatch.setattr("portal.registry.network.peers.MAX_MIRRORS", 1)
    source.add(site_named("one", mode="mirror"))
    with pytest.raises(Refused, match="at most"):
        source.add(site_named("two", mode="mirror"))


@pytest.mark.parametrize("name", ["software", "my-archive.emulators"])
def test_the_address_of_any_collections_list_is_a_search_in_it(name):
    assert search_in(f"https://a.example.org/collections/{name}?q=x") == f"collection={name}&q=x"

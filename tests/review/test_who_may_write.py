"""Every way of writing, by every role, to every kind of record, with holding on and off."""

import json
from itertools import count

import pytest

from portal.model.amendments import amendment_id
from portal.registry.importing import import_jobs, import_paths
from portal.registry.permissions import OPERATOR
from portal.registry.policy import LocalPolicy, set_policy
from portal.registry.review import proposals
from portal.registry.submissions.registration import organisation_urn
from portal.sync.holding_pen import deliver_due
from tests.support.nodes import head, history, put
from tests.support.people import Person
from tests.support.reports import report, save

TARGETS = {
    "ours": "local:tone",
    "another's": "local:others",
    "a publisher's": "pronom:fmt-9001",
    "a peer's": "far:thing",
}
ROLES = ("visitor", "user", "submitter", "editor", "administrator")
REFUSED = ["refused"] * 4
EDITING = ["version", "amendment", "amendment", "forwarded"]

# What comes of a change to each of TARGETS. A role that is not named is refused.
OUTCOMES = {
    "form": {"editor": EDITING},
    "api": {"editor": EDITING},
    "sru": {"editor": EDITING},
    "upload": {"editor": ["version", "amendment", "amendment", "amendment"]},
    "import_service": {"editor": ["version", "amendment", "amendment", "amendment"]},
    "registry": {"editor": ["version", "refused", "refused", "refused"]},
    "suggestion": dict.fromkeys(ROLES, ("suggestion",) * 4),
    # A peer's editor, on a node that has copied all four. Only two of them are ours to decide on.
    "guest": {"editor": ["version", "amendment", "refused", "refused"]},
}

# Every route that takes more than GET, under the way of writing whose use case it calls.
ROUTES = {
    "form": """editing.create editing.edit desk.start desk.decide record_actions.withdraw
        record_actions.revert record_actions.settle record_actions.vet record_actions.endorse
        record_actions.deposit workbench.page planning.own_assessment entries.package_from_search
        entries.add_to_package links.decide""",
    "api": "api.create_record api.update_record api.withdraw_record",
    "sru": "sru.sru",
    "upload": "importing.upload importing.confirm importing.vetting api.start_import",
    "import_service": "xml_services.start_import",
    "registry": "registry_services.services",
    "suggestion": "editing.suggest editing.suggest_new",
    "guest": "federation.sync",
}
FOR_ADMINISTRATORS_ONLY = (
    "admin",
    "network.",
    "survival.",
    "takedown.",
    "record_actions.redact",
    "registry_services.decide",
)
# Those that decide on another node's amendment, which `test_who_may_decide_on_an_amendment` tries.
DECIDING = {"amendments.decide", "amendments.settle"}
WRITE_NO_RECORD = (
    *("sign_in.", "saml.", "account", "email.", "resets.", "holdings.", "desk.withdraw"),
    *("identify.identify", "droid.soap", "planning.assess", "federation.oai", "sparql.query"),
    *("entries.validate", "registry_services.apply", "api.identify", "api.check_tolerances"),
    *("lookups.extension_list", "xml_services.authenticate"),
)


def test_no_route_that_may_write_is_left_out(app):
    in_table = set(" ".join(ROUTES.values()).split()) | DECIDING
    endpoints = {
        rule.endpoint
        for rule in app.url_map.iter_rules()
        if rule.methods - {"GET", "HEAD", "OPTIONS"}
    }
    for_administrators = {name for name in endpoints if name.startswith(FOR_ADMINISTRATORS_ONLY)}
    assert {
        app.view_functions[name].access_rule.permission.name for name in for_administrators
    } == {"ADMINISTER"}
    assert {
        name for name in endpoints - for_administrators if not name.startswith(WRITE_NO_RECORD)
    } == in_table
    assert ROUTES.keys() == OUTCOMES.keys()


def post_form(person, path, data):
    """Post with a valid CSRF token, even if the person may not open the form."""
    page = person.client.get("/identify").page
    token = page.xpath("//input[@name='csrf_token']/@value") or person.client.get(
        "/sign-in"
    ).page.xpath("//input[@name='csrf_token']/@value")
    return person.client.post(path, data={"csrf_token": token[0], **data})


def headers_of(person):
    return person.token if hasattr(person, "account") else {}


def by_form(person, record, name, step="edit"):
    post_form(
        person, f"/records/{record.id}/{step}", {"f.name": name, "reason": "Why", "do": "publish"}
    )


def by_suggestion(person, record, name):
    by_form(person, record, name, "suggest")


def by_api(person, record, name):
    body = {"content": record.content | {"name": name}, "reason": "Why"}
    headers = headers_of(person) | {"If-Match": f'"{record.key}"'}
    person.client.put(f"/api/v1/records/{record.id}", json=body, headers=headers)


def by_sru(person, record, name):
    xml = f"""<updateRequest><action>info:srw/action/1/replace</action>
        <recordIdentifier>{record.id}</recordIdentifier><record><recordData>
        <record><content><name>{name}</name></content></record></recordData></record></updateRequest>"""
    person.client.post("/sru", data=xml, content_type="text/xml", headers=headers_of(person))


def by_upload(person, record, name):
    data = json.dumps(
        {"id": record.id, "collection": "formats", "content": record.content | {"name": name}}
    )
    if record.id.startswith("pronom"):
        data = report(name=name)
    person.client.post(f"/api/v1/imports?name={name}", data=data, headers=headers_of(person))
    import_jobs.run_queued(person.node)


def by_import_service(person, record, name):
    xml = f"<record><id>{record.id}</id><content><name>{name}</name></content></record>"
    person.client.post("/collections/formats/import.xml", data=xml, headers=headers_of(person))
    import_jobs.run_queued(person.node)


def by_registry(person, record, name):
    xml = f"""<Submission SubmitOrgURN="{organisation_urn("local")}"><Request>
        <ModifyRegistryEntry assignedURN="urn:gdfr:{record.id}">
        <RegistryEntryInstance commonName="{name}"/></ModifyRegistryEntry></Request>
        <Contact contactName="Registrar" email="registrar@example.org"/></Submission>"""
    person.client.post(
        "/registry", data=xml, content_type="application/xml", headers=headers_of(person)
    )


def by_guest(person, record, name):
    by_form(person, record, name)
    deliver_due(person.node)


def outcome_of(node, record_id, name):
    """Say what became of the change that gave a record this name."""
    record = head(node, record_id)
    if record.content["name"] == name:
        return "version" if record.published["name"] == name else "amendment"
    for proposal in proposals.find_proposals(node, status="open"):
        if proposal.change.content["name"] == name:
            return "held" if proposal.kind == "external" else proposal.kind
    return "held" if waiting_upload(node, name) else "refused"


def waiting_upload(node, name):
    """The checked upload, if there is one, that would give a record this name."""
    for job in import_jobs.find_jobs(node):
        reports = import_jobs.job_result(node, job)["reports"] if job.awaits_confirmation else []
        if any(name in item["title"] for report_ in reports for item in report_["outcomes"]):
            return job
    return None


def accept(reviewer, name):
    if job := waiting_upload(reviewer.node, name):
        reviewer.go(f"/import/{job.id}").press("Confirm").wait()
    else:
        reviewer.go("/desk").follow(name).press("Accept")


def credit(node, record_id):
    """The author of a record as it reads now, and who vetted that."""
    admin = history(node, head(node, record_id).reviewed.id)[-1].admin
    return admin["name"], admin.get("vetting", {}).get("reviewers", [])


@pytest.fixture
def far(site_named, source, tmp_path):
    """Give `source` a record of each kind, and return the peer."""
    far = site_named("far")
    put(far.node, "far:thing", {"name": "Thing"})
    put(source.node, "local:others", {"name": "Theirs"}, admin={"owner": "Other Archive"})
    import_paths(source.node, [save(tmp_path, "r.xml", report())])
    source.add(far, edits="accept").sync()
    far.add(source).sync()
    return far


@pytest.mark.parametrize("is_holding", [False, True], ids=["open", "holding"])
@pytest.mark.parametrize("way", OUTCOMES)
def test_the_outcome_and_the_credit(source, far, way, is_holding):
    node = source.node
    set_policy(node, OPERATOR, LocalPolicy(holds_changes=is_holding))
    reviewer = source.person("Reviewer")
    site = far if way == "guest" else source
    numbers = count(100)

    for role in ROLES:
        person = Person(site.client.application) if role == "visitor" else site.person(role, role)
        for record_id, expected in zip(
            TARGETS.values(), OUTCOMES[way].get(role, REFUSED), strict=True
        ):
            name = f"Name{next(numbers)}"
            globals()[f"by_{way}"](person, head(site.node, record_id), name)

            case = (role, record_id)
            is_held = is_holding and expected not in ("refused", "suggestion")
            if is_held:
                assert outcome_of(node, record_id, name) == "held", case
                accept(reviewer, name)
            assert outcome_of(node, record_id, name) == expected, case
            if expected in ("version", "amendment"):
                assert credit(node, record_id) == (role, ["Reviewer"] if is_held else []), case

    assert [version.admin["name"] for version in history(node, "pronom:fmt-9001")] == ["PRONOM"]
    assert len(history(node, "local:others")) == len(history(node, "far:thing")) == 1


@pytest.mark.parametrize("is_holding", [False, True], ids=["open", "holding"])
def test_who_may_decide_on_an_amendment(source, far, tmp_path, is_holding):
    node = source.node
    record_id = "pronom:fmt-9001"
    import_paths(far.node, [save(tmp_path, "far.xml", report())])
    far.person().edit(record_id, name="Far name")
    source.sync()
    import_paths(node, [save(tmp_path, "new.xml", report(name="Renamed"))])
    set_policy(node, OPERATOR, LocalPolicy(holds_changes=is_holding))
    editor = source.person("Decider")
    others = [source.person(role, role) for role in ROLES[1:] if role != "editor"]
    path = f"/records/{amendment_id('far', record_id)}/decide"

    for page, data in ((path, {"fields": "name"}), (f"{path}/name", {"keep": "prevail"})):
        before = head(node, record_id).key
        (seen,) = editor.go(page).page.xpath("//input[@name='seen']/@value")
        data = data | {"seen": seen, "reason": "Why"}
        for person in (Person(source.client.application), *others):
            post_form(person, page, data)
        assert head(node, record_id).key == before
        post_form(editor, page, data)
        assert head(node, record_id).key != before

    assert (head(node, record_id).title, credit(node, record_id)) == ("Far name", ("Editor", []))
    assert history(node, amendment_id("local", record_id)) == []

import io
import json
from dataclasses import replace

import pytest
from sqlalchemy import select, text

from portal.auth.accounts import save_account
from portal.model.messages import ValidationError
from portal.planning.saved import counts
from portal.planning.tally import Amount, Identification, Tally
from portal.registry.accounts.follows import find_follows
from portal.registry.permissions import OPERATOR, VISITOR, Actor, Forbidden, Refused
from portal.registry.planning import saved_holdings
from portal.registry.planning.saved_holdings import find_saved, save_profile, unread_reviews
from portal.store import local_tables
from portal.store.database import migrate
from portal.sync.dumps import write_dump
from tests.support.nodes import head, load_samples, log_end, put
from tests.support.people import Person
from tests.support.saved_holdings import REPORT, revise, risk_profile, save
from tests.support.web import text_of

SIGNATURE = [{"sequences": [{"position": "Absolute from BOF", "value": "4E4F5641"}]}]


def new_format(node, extension, **fields):
    content = {
        "name": "Nova",
        "identifiers": [{"type": "PUID", "value": "local/99"}],
        "external_signatures": [{"type": "File extension", "value": extension}],
    }
    put(node, "local:nova", content | fields)


def unread(node):
    """The PUIDs or extensions that have changed for the node's own holdings, by kind of change."""
    with node.store.reading() as snapshot:
        reviews = unread_reviews(node, snapshot, OPERATOR)
    return {
        kind: [change.extension or change.format.puid for change in changes]
        for review in reviews
        for kind, changes in review.changes.items()
    }


@pytest.fixture
def saved_node(node):
    load_samples(node)
    save_profile(node, OPERATOR, "Accession", risk_profile(node))
    return node


def test_only_counts_are_stored_and_they_stay_out_of_the_log(any_store):
    load_samples(any_store)
    end = log_end(any_store)
    profile = risk_profile(any_store)
    save_profile(any_store, OPERATOR, "Accession", profile)

    with any_store.store.local() as connection:
        assert "secret" not in str(connection.execute(select(local_tables.saved_holdings)).all())
    (saved,) = find_saved(any_store, OPERATOR)
    assert saved.tally.amounts == profile.tally.amounts
    assert saved.tally.unknown_extensions == {
        "77": Amount(1, 30),
        "808": Amount(1, 20),
        "": Amount(2, 2),
    }
    dump = io.BytesIO()
    write_dump(any_store, dump, closed=True)
    assert log_end(any_store) == end
    assert b"Accession" not in dump.getvalue()
    assert unread(any_store) == {}


def test_the_migration_keeps_what_accounts_follow(any_store):
    with any_store.store.engine.begin() as connection:
        for statement in (
            "DROP TABLE saved_holdings",
            "ALTER TABLE follows DROP COLUMN holdings_id",
            "ALTER TABLE follows DROP COLUMN standing",
            "UPDATE alembic_version SET version_num = '0004'",
            "INSERT INTO follows"
            " (id, account, record_id, search, title, language, days, position, due)"
            " VALUES ('1', 'a', 'local:tone', '', 'Tone', 'en', 1, 0, '')",
        ):
            connection.execute(text(statement))
        migrate(connection, "0005")
    (follow,) = find_follows(any_store)
    assert (follow.record_id, follow.holdings_id, follow.standing) == ("local:tone", "", None)
    assert find_saved(any_store, OPERATOR) == []


def test_bad_and_taken_names_and_too_much_are_refused(saved_node, monkeypatch):
    profile = risk_profile(saved_node)
    names = {" ": "a name", "x" * 101: "at most 100", "a\0": "control", " ACCESSION": "already"}
    for name, reason in names.items():
        with pytest.raises(Refused, match=reason):
            save_profile(saved_node, OPERATOR, name, profile)
    for actor in (VISITOR, Actor("guest", roles=OPERATOR.roles, is_guest=True)):
        with pytest.raises(Forbidden):
            save_profile(saved_node, actor, "Theirs", profile)

    monkeypatch.setattr(saved_holdings, "MAX_PROFILES", 1)
    with pytest.raises(Refused, match="Remove one first"):
        save_profile(saved_node, OPERATOR, "Second", profile)
    monkeypatch.setattr(counts, "MAX_IDENTIFICATIONS", 1)
    with pytest.raises(Refused, match="too many"):
        save_profile(saved_node, OPERATOR, "Second", profile)


def test_text_in_place_of_a_puid_and_rare_extensions_are_not_kept(monkeypatch):
    monkeypatch.setattr(counts, "MAX_EXTENSIONS", 1)
    amounts = {
        Identification(("C:\\will.doc", "fmt/1"), False, False): Amount(1, 1),
        Identification((), False, False): Amount(3, 3),
    }
    tally = Tally(amounts, unknown_extensions={"a": Amount(1, 1), "b": Amount(2, 2)})
    kept = counts.read_counts(counts.counts_text(tally))
    assert [kind.puids for kind in kept.amounts] == [(), ("?", "fmt/1")]
    assert kept.unknown_extensions == {"b": Amount(2, 2), "": Amount(1, 1)}


@pytest.mark.parametrize(
    ("formats", "extensions", "place"),
    [
        ([[["fmt/1"], False, False, False, -1, 0]], [], "formats.0.4"),
        ([[["fmt/1"], False, False, False, "1", 0]], [], "formats.0.4"),
        ([[["fmt/1"], 0, False, False, 1, 0]], [], "formats.0.1"),
        ([[["my will.doc"], False, False, False, 1, 0]], [], "formats.0"),
        ([[[], False, False, False, 1, 0]] * 2, [], "formats.1"),
        ([[[], False, False, False, 1, 0]], [["secretary", 1, 0]], "extensions.0"),
        ([], [["abc", 1, 0]], "extensions"),
    ],
)
def test_damaged_counts_are_refused_with_their_place(formats, extensions, place):
    with pytest.raises(ValidationError, match=rf"\({place}\)"):
        counts.read_counts(json.dumps({"formats": formats, "extensions": extensions}))


def test_each_kind_of_change_is_found(saved_node):
    revise(saved_node, "local:pixel", risk=10)
    revise(saved_node, "local:pixel2", risk=90)
    revise(saved_node, "local:ledger", risk=50, internal_signatures=SIGNATURE)
    revise(saved_node, "local:tone-risk", plan="Convert it.")
    revise(saved_node, "local:accepted", members=["local:tone"])
    revise(saved_node, "local:keep", tool_priorities=[{"tool": "local:convert", "priority": 2}])
    new_format(saved_node, "808")
    assert unread(saved_node) == {
        "rose": ["local/2"],
        "assessed": ["local/4"],
        "signatures": ["local/4"],
        "extension": ["808"],
        "advice": ["local/3"],
        "left-package": ["local/2"],
        "joined-package": ["local/3"],
        "policy": ["local/1"],
        "fell": ["local/1"],
    }


def test_a_format_that_would_win_is_a_reason_to_identify_again(saved_node):
    priority = [{"type": "Has priority over", "target": "local:pixel"}]
    new_format(saved_node, "ton", relationships=priority)
    assert unread(saved_node) == {}
    revise(saved_node, "local:nova", internal_signatures=SIGNATURE)
    assert unread(saved_node) == {"signatures": ["local/1", "local/3"]}


def test_what_does_not_bear_on_the_files_is_no_change(saved_node):
    (signature,) = head(saved_node, "local:pixel").content["internal_signatures"]
    relabelled = {"name": "Other", "sequences": signature["sequences"][::-1]}
    revise(saved_node, "local:pixel", description="New", risk=85, internal_signatures=[relabelled])
    revise(saved_node, "local:late", risk=90)
    revise(saved_node, "local:keep", name="Renamed")
    theirs = {"name": "Theirs", "organisation": "local:acme", "subjects": ["local:pixel"]}
    put(saved_node, "local:theirs", theirs, "policies")
    assert unread(saved_node) == {}


def test_holdings_are_private_to_their_organisation(app, editor, outsider, administrator, visitor):
    ours = save(editor, "Ours")
    theirs = save(outsider, "Theirs")
    user = Person(app, "User")
    personal = save(user, "Personal")
    administrator.go(ours)
    Person(app, "Member", organisation="Other Archive").go(theirs)
    assert "Only you" in user.go(personal).text
    visitor.go(ours, 401)

    strangers = [(outsider, ours), (user, ours), (administrator, theirs), (editor, personal)]
    for person, path in [*strangers, (Person(app, "Other"), personal)]:
        holdings_id = path.rpartition("/")[2]
        assert holdings_id not in person.client.get("/holdings").text
        person.go(f"/holdings/compare?first={holdings_id}&second={holdings_id}", 404)
        for address in (path, f"{path}/remove", f"{path}/follow"):
            person.go(address, 404)
            assert person.client.post(address, headers=person.token).status_code == 404

    save_account(user.node, OPERATOR, replace(user.account, organisation="Other Archive"))
    user.go(personal).go(theirs)


def test_an_administrator_is_warned_before_letting_an_applicant_in(app, outsider, administrator):
    save(outsider)
    Person(app, "Applicant").go("/registry/apply").press(
        "Apply", name="Other Archive", email="a@example.org"
    )
    assert "has saved holdings" in administrator.go("/admin/submitters").text


def test_a_profile_is_saved_from_its_page(editor, visitor):
    report = ("secret.csv", REPORT.encode())
    assert "If you sign in" in visitor.go("/assess").press("Assess", report=report).text
    editor.go("/assess").press("Assess", report=report, package="local:accepted")
    assert "Give the holdings a name" in editor.press("Save", 400).text
    editor.press("Save", name="Accession")
    assert "Files 9" in text_of(editor.page, "//*[@id='totals']")
    assert "Outside “Accepted formats”" in editor.text

    editor.go("/assess").press("Assess", report=report)
    assert "damaged (JSON)" in editor.press("Save", 400, name="Second", counts="[[").text


def test_changes_reach_the_desk_and_the_account_page_until_they_are_read(app, node, outsider):
    path = save(outsider)
    member = Person(app, "Member", organisation="Other Archive")
    assert "Nothing has changed" in member.go(path).text
    revise(node, "local:pixel2", risk=90)
    assert "Accession 1 change Rose in risk" in outsider.go("/desk").text
    assert "Accession 1 change Rose in risk" in member.go("/account").text
    assert "Was Low risk, now High risk 2" in member.follow("Accession").text

    new_format(node, "808")
    assert "More changed" in member.press("Mark as read", 409).text
    assert ".808 Some may be Nova" in member.text
    assert "Nothing has changed" in member.press("Mark as read").text
    assert "Accession" not in outsider.go("/desk").text


def test_two_profiles_are_compared_and_one_is_removed(editor):
    first = save(editor, "First")
    second = save(editor, "Second", REPORT + "h,5,local/1,\ni.77,5,UNKNOWN,\nj,5,fmt/9,\n")
    editor.go(f"/holdings/compare?first={first[10:]}&second={second[10:]}")
    rows = [text_of(row, "th | td[3]") for row in editor.page.xpath("//tbody/tr")]
    assert rows[:4] == ["High risk +1", "Moderate risk 0", "Low risk 0", "Not assessed +2"]
    assert (rows[4], rows[-1], len(rows)) == ("All +3", ".77 +1", 8)

    editor.go(first).follow("Remove").press("Remove")
    assert "First" not in editor.text
    editor.go(first, 404).go("/holdings/compare?first=%00", 404)

"""Saving holdings of the sample formats, and changing the registry under them."""

import io

from portal.planning.holdings import assess
from portal.registry.planning.saved_holdings import save_profile
from tests.support.nodes import head, put

REPORT = """filename,filesize,id,warning
secret/a.pix,5000,local/1,
secret/b.pix,7000,local/2,
secret/c.pix,1000,local/2,
secret/d.ton,10,local/3,
secret/e.ldg,10,local/4,
secret/f.77,30,UNKNOWN,
secret/g.808,20,UNKNOWN,
secret/letter.secretary,1,UNKNOWN,
secret/case.19870412,1,UNKNOWN,
"""


def risk_profile(node, report=REPORT, package_id="local:accepted"):
    with node.store.reading() as snapshot:
        package = snapshot.record(package_id)
        return assess(snapshot, io.BytesIO(report.encode()), "secret.csv", package)


def save(person, name="Accession", report=REPORT):
    """Save a report's holdings for a person, and return the path of their page."""
    saved = save_profile(person.node, person.account.actor, name, risk_profile(person.node, report))
    return f"/holdings/{saved.id}"


def revise(node, record_id, **fields):
    record = head(node, record_id)
    put(node, record_id, record.content | fields, record.collection)


def tour_saved_holdings(staff):
    path = save(staff, "1")
    report = "filename,filesize,id,warning\n1,5,local/1,"
    save(staff, "2", report)
    staff.go("/assess").send(report=("1.csv", report.encode()))
    revise(staff.node, "local:pixel2", risk=90)
    staff.go(path).go(f"{path}/remove").go("/account").go("/holdings")
    first, second = staff.page.xpath("//select[@name='first']/option/@value")
    staff.go(f"/holdings/compare?first={first}&second={second}")
    revise(staff.node, "local:pixel2", risk=20)

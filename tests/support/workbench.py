"""The workbench's steps in the tour of all pages."""


def tour_signature_effects(staff):
    """Try to save a signature that captures the sample formats' files."""
    staff.go("/workbench").send("save", {"value-0": "00", "position-0": "Variable"}, name="1")
    assert staff.page.xpath("//*[@name='confirm_captures']")

"""A page as someone meets it who uses a screen reader's lists, or only the keyboard.

Each function that ends in `_faults` takes a parsed page, and returns what is wrong with it.
"""

import re
from collections import Counter, defaultdict
from heapq import heappop, heappush

HEADINGS = "//h1 | //h2 | //h3 | //h4"
FIELDS = "//input[not(@type='hidden')] | //select | //textarea"
FOLDED = "ancestor::details[not(@open)]"
TAB_STOPS = (
    f"(//a[@href] | //button | {FIELDS})[not(@tabindex='-1' or {FOLDED})]"
    f" | //summary[not(../{FOLDED})]"
)
LINE = "ancestor::*[self::li or self::p or self::dd or self::tr or self::h3][1]"
MOST_PRESSES = 20


def _spoken(element):
    if element.get("aria-hidden") or not isinstance(element.tag, str):
        return ""
    children = (_spoken(child) + (child.tail or "") for child in element)
    return (element.text or "") + "".join(children)


def name_of(element):
    """The name that assistive technology is given, by the means that our templates use."""
    if ids := element.get("aria-labelledby"):
        labels = element.xpath("//*[@id=$id]", id=ids)
    elif element.tag in ("input", "select", "textarea"):
        labels = element.xpath("ancestor::label | //label[@for=$id]", id=element.get("id", ""))
    else:
        labels = [element]
    return " ".join((element.get("aria-label") or " ".join(map(_spoken, labels))).split())


def _repeated(names):
    return [name for name, count in Counter(names).items() if count > 1]


def _ambiguous(names_and_targets):
    targets = defaultdict(set)
    for name, target in names_and_targets:
        targets[name].add(target)
    return [name for name in targets if len(targets[name]) > 1]


def heading_faults(page):
    """Headings that read the same, or that have no word but "Yes" or "No"."""
    names = [name_of(heading) for heading in page.xpath(HEADINGS)]
    return _repeated(names) + [name for name in names if re.fullmatch(r"Yes|No|\W*", name)]


def link_faults(page):
    """Links that read the same and lead to different places.

    Records may share a name. Links that are nothing but such a name must differ in their line.
    """

    def name_and_line(link):
        is_only_a_name = not link.xpath(
            ".//text()[normalize-space()][not(ancestor::bdi | ancestor::code)]"
        )
        line = link.xpath(LINE) if is_only_a_name else []
        return " in ".join(map(name_of, (link, *line)))

    links = page.xpath("//a[@href]")
    return _ambiguous((name_and_line(link), link.get("href")) for link in links)


def control_faults(page):
    """Buttons, summaries and fields that read the same. A field is read with its legends."""
    buttons = [
        (name_of(button), (*button.iterancestors("form"), button.get("name"), button.get("value")))
        for button in page.xpath("//button[not(@aria-hidden)]")
    ]
    fields = (
        " › ".join(map(name_of, (*field.xpath("ancestor::fieldset/legend"), field)))
        for field in page.xpath(FIELDS)
    )
    return (
        _ambiguous(buttons) + _repeated(map(name_of, page.xpath("//summary"))) + _repeated(fields)
    )


def count_faults(page):
    """Bare numbers that are read apart from what they count."""
    faults = []
    for count in page.xpath("//*[@class='count'][not(ancestor::a | ancestor::summary)]"):
        number = count.text_content().strip()
        if count.get("aria-hidden"):
            is_read_with_label = number in name_of(count.getprevious())
        else:
            is_read_with_label = count.getparent().tag in ("h2", "h3") or re.search(
                r"[^\d,]", number
            )
        if not is_read_with_label:
            faults.append(name_of(count.getparent()))
    rows = page.xpath("//tr[td[contains(@class, 'figure')]][not(th[@scope='row'])]")
    return faults + [name_of(row) for row in rows]


def landmark_faults(page):
    """Side columns, rows of tabs and searches that are not landmarks with names of their own."""
    parts = page.xpath("//*[@class='side' or @class='pages' or starts-with(@class, 'tabs')]")
    faults = [part.get("class") for part in parts if part.tag not in ("aside", "nav")]
    faults += page.xpath("//form[@action='/search'][not(@role='search')]/@action")
    faults += [
        part.tag for part in page.xpath("(//aside | //nav)[not(@aria-label | @aria-labelledby)]")
    ]
    return faults + _repeated(map(name_of, page.xpath("//aside | //nav")))


def state_faults(page):
    """Hints and errors that are tied to no field, and rows of choices that mark no current one."""
    described = set(" ".join(page.xpath("//@aria-describedby")).split())
    notes = set(page.xpath("//*[@class='hint' or @class='error']/@id"))
    rows = page.xpath("//nav[@class='orders' or @class='pages' or @id='language-links']")
    unmarked = [name_of(row) for row in rows if len(row.xpath("a[@aria-current]")) != 1]
    return sorted(notes - described) + sorted(described - set(page.xpath("//@id"))) + unmarked


def focus_faults(page):
    """A page that opens with an alert or a status must give one the focus, or it goes unheard.

    It cannot if a form with no action has brought it the fragment of a skip link.
    """
    if page.xpath("//form[not(@action)]"):
        return ["A form has no action"]
    news = page.xpath("//*[@role='alert' or @role='status'][contains(@class, 'notice') or h2]")
    focused = page.xpath("//*[@autofocus]")
    if len(focused) > 1:
        return [name_of(element) for element in focused]
    return [] if focused else [name_of(element) for element in news]


def tab_presses(page):
    """The fewest presses of Tab that reach each stop, with the help of links within the page."""
    stops = page.xpath(TAB_STOPS)
    numbers = {stop: number for number, stop in enumerate(stops)}
    next_stops, number = {}, 0
    for element in page.iter("*"):
        next_stops[element.get("id")] = (number, 0 if element in numbers else 1)
        number += element in numbers

    presses = {}
    queue = [(1, 0)]
    while queue:
        count, number = heappop(queue)
        if number == len(stops) or stops[number] in presses:
            continue
        presses[stops[number]] = count
        heappush(queue, (count + 1, number + 1))
        address = stops[number].get("href", "")
        if address.startswith("#") and address[1:] in next_stops:
            target, cost = next_stops[address[1:]]
            heappush(queue, (count + cost, target))
    return presses


def distance_faults(page):
    """Links within the page that lead nowhere, and what is too many presses of Tab away.

    That is measured for each landmark, each part of a work list and each form's main button.
    """
    ids = set(page.xpath("//@id"))
    faults = [
        link for link in page.xpath("//a[starts-with(@href, '#')]/@href") if link[1:] not in ids
    ]
    presses = tab_presses(page)
    parts = "//aside | //nav | //form | //*[@class='facet' or starts-with(@id, 'task-')] | //main//ol[@id]"
    for part in page.xpath(f"{parts} | //form//button[not(@class)]"):
        first = next((element for element in part.iter() if element in presses), None)
        if first is not None and presses[first] > MOST_PRESSES:
            faults.append(f"{name_of(first)}: {presses[first]}")
    return faults


CHECKS = [
    heading_faults, link_faults, control_faults, count_faults,
    landmark_faults, state_faults, focus_faults, distance_faults,
]  # fmt: skip

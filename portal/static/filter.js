// Filters a collection's list as one types. Without it, the form works by its button.
const form = document.getElementById("filter");
const status = document.getElementById("status");
const PAUSE_MS = 250;
let timer;
let pending;

// If the change removes what has the focus, the focus goes to the link with the same words, or else
// to the heading of the results.
function keepingFocus(change) {
  const focused = document.activeElement;
  change();
  if (focused.isConnected) return;
  const twin = [...document.links].find(link => link.textContent === focused.textContent);
  (twin ?? document.getElementById("total") ?? form.elements.q).focus();
}

async function refresh() {
  pending?.abort();
  pending = new AbortController();
  const address = `${form.action}?${new URLSearchParams(new FormData(form))}`;
  let page;
  try {
    const response = await fetch(address, { signal: pending.signal });
    page = new DOMParser().parseFromString(await response.text(), "text/html");
  } catch {
    return; // overtaken by more typing, or offline; the button still works
  }
  const results = page.getElementById("results");
  const heading = page.getElementById("total") ?? page.querySelector("h1");
  const notice = Object.assign(document.createElement("p"), {
    className: "notice",
    textContent: heading?.textContent ?? "",
  });
  // The live region stays in place, so that screen readers announce its new text.
  status.textContent = notice.textContent;
  keepingFocus(() => {
    document.getElementById("results").replaceChildren(...(results?.childNodes ?? [notice]));
    // These lead to parts of the results, and to the same search in other languages.
    for (const id of ["skip-links", "language-links"]) {
      const links = page.getElementById(id);
      if (links) document.getElementById(id).replaceWith(links);
    }
  });
  document.title = page.title;
  history.replaceState(null, "", address);
}

form.elements.q.addEventListener("input", () => {
  clearTimeout(timer);
  timer = setTimeout(refresh, PAUSE_MS);
});

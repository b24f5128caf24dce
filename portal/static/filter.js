// Filters a collection's list as one types. Without it, the form works by its button.
const form = document.getElementById("filter");
const status = document.getElementById("status");
const PAUSE_MS = 250;
let timer;
let pending;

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
  document.getElementById("results").replaceChildren(...(results?.childNodes ?? [notice]));
  document.title = page.title;
  history.replaceState(null, "", address);
}

form.elements.q.addEventListener("input", () => {
  clearTimeout(timer);
  timer = setTimeout(refresh, PAUSE_MS);
});

// Reads a byte sequence back, or says what is wrong with it, as it is typed.
const PAUSE_MS = 400;

for (const box of document.querySelectorAll("[data-check]")) {
  const reading = box.nextElementSibling;
  let timer;

  async function check() {
    const { value } = box;
    const response = value.trim() && await fetch(`${box.dataset.check}?${new URLSearchParams({ value })}`);
    const answer = response?.ok ? await response.json() : {};
    if (value !== box.value) return;
    reading.classList.toggle("error", "error" in answer);
    if (answer.html) reading.innerHTML = answer.html; // the portal's own markup, already escaped
    else reading.textContent = answer.error ?? "";
  }

  box.addEventListener("input", () => {
    clearTimeout(timer);
    timer = setTimeout(check, PAUSE_MS);
  });
}

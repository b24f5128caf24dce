// Keeps the progress bar moving, and shows the result when the work is done.
const INTERVAL_MS = 1000;

async function look() {
  try {
    const text = await (await fetch(location.href)).text();
    const now = new DOMParser().parseFromString(text, "text/html").getElementById("progress");
    if (!now) return location.reload();
    document.getElementById("progress").replaceWith(now);
  } catch {
    // offline for a moment; look again
  }
  setTimeout(look, INTERVAL_MS);
}

setTimeout(look, INTERVAL_MS);

// What every page of the console does: it follows the activities, and renews the parts that are still changing.

import "./activities.js";

let edited = false;

// The server draws the page again, and only the marked part is taken, so that nothing typed elsewhere is lost.
async function keepFresh(part) {
  while (part.dataset.refresh) {
    await new Promise((resolve) => setTimeout(resolve, part.dataset.refresh));
    const response = await fetch(location.href).catch(() => null);
    if (!response?.ok) continue;
    if (response.redirected) return location.replace(response.url);
    const page = new DOMParser().parseFromString(await response.text(), "text/html");
    const fresh = page.getElementById(part.id);
    if (!fresh.dataset.refresh && "thenReload" in part.dataset && !edited) return location.replace(location.pathname);
    if (fresh.outerHTML === part.outerHTML) continue;
    const focused = [...part.querySelectorAll("a")].find((link) => link === document.activeElement)?.href;
    part.replaceWith(fresh);
    [...fresh.querySelectorAll("a")].find((link) => link.href === focused)?.focus();
    part = fresh;
  }
}

function countChosenTests() {
  const boxes = [...document.querySelectorAll("[name=test]")];
  const count = boxes.filter((box) => box.checked).length;
  document.getElementById("chosen-count").textContent = count < boxes.length ? `${count} of ${boxes.length}` : "all";
}

for (const button of document.querySelectorAll("[data-tick]")) {
  button.addEventListener("click", () => {
    for (const box of document.querySelectorAll("[name=test]")) box.checked = button.dataset.tick === "all";
    countChosenTests();
  });
}
document.getElementById("choice")?.addEventListener("change", countChosenTests);
document.getElementById("back")?.addEventListener("click", () => history.back());
document.querySelector("main").addEventListener("input", () => (edited = true));
// Enter in a field must not turn the RF on.
document.querySelector("form[action='/start']")?.addEventListener("keydown", (event) => {
  if (event.key === "Enter" && event.target.matches("input")) event.preventDefault();
});
document.addEventListener("submit", (event) => {
  if (!event.defaultPrevented) event.submitter?.setAttribute("aria-busy", "true");
});
window.addEventListener("pageshow", () => {
  for (const button of document.querySelectorAll("[aria-busy]")) button.removeAttribute("aria-busy");
  if (document.getElementById("choice")) countChosenTests();
});
document.querySelector(".wrong")?.scrollIntoView({ block: "nearest", inline: "center" });
document.querySelectorAll("[data-refresh]").forEach(keepFresh);

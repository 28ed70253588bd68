// The console's buttons and messages around the live view.

import "./watch.js";

const byId = (id) => document.getElementById(id);
const run = byId("controls").dataset.run;
let state = null;
let isActive = true;

function showControls() {
  const isIdle = !isActive && ["finished", "stopped", "silent"].includes(state?.phase);
  const finished = state?.phase === "finished";
  const unproven = state?.tests.some((test) => test.done && ["invalid", "error"].includes(test.status));
  byId("resume").hidden = byId("resume-alone").hidden = !isIdle || finished;
  byId("retry").hidden = !isIdle || !unproven;
  byId("rework").hidden = byId("report").hidden = !isIdle;
  byId("report").classList.toggle("primary", finished);
}

async function showMessages() {
  try {
    const { text, refused } = await (await fetch(`/messages.json?${new URLSearchParams({ run })}`)).json();
    const shown = refused ? byId("refused") : byId("messages").querySelector("pre");
    if (shown.textContent !== text) shown.textContent = text;
    byId("refused").hidden = !refused;
    byId("messages").hidden = !text || refused;
  } catch {
    // The bar above says that the console is lost.
  }
  setTimeout(showMessages, 2000);
}

document.addEventListener("run-state", ({ detail }) => {
  state = detail;
  showControls();
});
document.addEventListener("activities", ({ detail }) => {
  const own = detail.find((activity) => activity.id === run);
  isActive = Boolean(own);
  document.body.classList.toggle("answers-here", isActive);
  showControls();
});
showMessages();

// The bar of what is running: each prompt with its countdown and its sound, and the stop.

const POLL_MS = 300;
const REMIND_MS = 30000;
const FRESH_S = 1.5;
const bar = document.getElementById("activities");
const lost = document.getElementById("lost");
const panels = new Map();
let audio = null;

function setText(node, text) {
  if (node.textContent !== text) node.textContent = text;
  node.hidden = !text;
}

// A browser stays silent until somebody has clicked in the page.
function canSound() {
  audio ??= new AudioContext();
  return audio.state === "running";
}

function sound(pitchesHz) {
  if (!canSound()) return;
  pitchesHz.forEach((pitchHz, index) => {
    const startS = audio.currentTime + 0.2 * index;
    const tone = new OscillatorNode(audio, { frequency: pitchHz });
    tone.connect(new GainNode(audio, { gain: 0.25 })).connect(audio.destination);
    tone.start(startS);
    tone.stop(startS + 0.15);
  });
}

function asClock(leftS) {
  const whole = Math.max(Math.round(leftS), 0);
  const [minutes, seconds] = [Math.floor(whole / 60) % 60, whole % 60].map((part) => `${part}`.padStart(2, "0"));
  return `${Math.floor(whole / 3600)}:${minutes}:${seconds}`;
}

class Panel {
  constructor(id) {
    this.id = id;
    this.node = bar.appendChild(document.getElementById("activity").content.firstElementChild.cloneNode(true));
    this.part(".stop").addEventListener("click", () => this.post("/stop", {}));
    this.part(".sound").addEventListener("click", () => audio.resume().then(() => sound([880])));
    this.part(".prompt").addEventListener("submit", (event) => {
      event.preventDefault();
      this.post("/answer", { prompt: this.promptId, text: this.part("input").value });
    });
  }

  part(selector) {
    return this.node.querySelector(selector);
  }

  async post(address, values) {
    const body = new URLSearchParams({ activity: this.id, ...values });
    const answer = await fetch(address, { method: "POST", body })
      .then((response) => response.json())
      .catch(() => ({ error: "The console did not take that. Nothing was sent to the run." }));
    setText(this.part(".problem"), answer.error ?? "");
  }

  show({ title, address, stopping, prompt, told }) {
    this.part(".name").href = address;
    setText(this.part(".name"), title);
    setText(this.part(".doing"), stopping ? "is stopping, and making the bench safe" : prompt ? "needs you" : "is running");
    this.part(".sound").hidden = canSound();
    this.part(".stop").hidden = stopping;
    this.showTold(told);
    this.showPrompt(stopping ? null : prompt);
  }

  showTold(told) {
    const isFresh = Boolean(told) && told.age_s < FRESH_S;
    const text = !told || told.age_s > 600 ? "" : isFresh ? told.text : `Earlier: ${told.text}`;
    if (isFresh && text !== this.part(".told").textContent) sound([660]);
    setText(this.part(".told"), text);
    this.part(".told").classList.toggle("fresh", isFresh);
  }

  showPrompt(prompt) {
    this.part(".prompt").hidden = !prompt;
    this.node.classList.toggle("asking", Boolean(prompt));
    if (!prompt) return;
    if (prompt.id !== this.promptId) {
      [this.promptId, this.remindAtMs] = [prompt.id, 0];
      this.part("input").value = "";
      setText(this.part(".text"), prompt.text);
      setText(this.part(".problem"), "");
      // The second half of a double click must not confirm a step that nobody has read.
      this.part(".primary").disabled = true;
      setTimeout(() => (this.part(".primary").disabled = false), 600);
    }
    setText(this.part(".left"), `${asClock(prompt.left_s)} left to answer`);
    if (performance.now() >= this.remindAtMs && canSound()) {
      this.remindAtMs = performance.now() + REMIND_MS;
      sound([880, 1100, 880]);
    }
  }
}

function show(activities) {
  for (const [id, panel] of panels) {
    if (activities.some((activity) => activity.id === id)) continue;
    panel.node.remove();
    panels.delete(id);
  }
  for (const activity of activities) {
    if (!panels.has(activity.id)) panels.set(activity.id, new Panel(activity.id));
    panels.get(activity.id).show(activity);
  }
  document.dispatchEvent(new CustomEvent("activities", { detail: activities }));
}

async function poll() {
  let problem = "The console does not answer. A run goes on without it. Start the console again, and open its new address.";
  try {
    const response = await fetch("/activities.json", { signal: AbortSignal.timeout(10000) });
    if (response.status === 403) problem = "The console was started again, and has a new key. Open its new address.";
    const answer = await response.json();
    problem = answer.error ?? "";
    if (response.ok) show(answer);
  } catch {
    // The text above says it.
  }
  setText(lost, problem);
  bar.hidden = Boolean(problem);
  setTimeout(poll, POLL_MS);
}

for (const name of ["click", "keydown"]) document.addEventListener(name, () => audio?.resume());
poll();

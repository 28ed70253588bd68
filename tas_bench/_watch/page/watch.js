// Polls the server and keeps the live view in step. One answer holds both the text and the plot, so they cannot
// drift apart. All text goes in as text, never as markup. The address says what is shown: #test=ID&attempt=N&from=&to=

import { chartsOf, figuresOf } from "./charts.js";
import { Plot } from "./plot.js";

const POLL_MS = 400;
const SHORTEST_SPAN_S = 10;
const PHASES = { silent: "not responding", unreachable: "out of reach" };
const byId = (id) => document.getElementById(id);
const make = (tag, properties = {}) => Object.assign(document.createElement(tag), properties);
const asked = () => new URLSearchParams(location.hash.slice(1));
const nameOf = (test) => test.kind + (test.measurement === "sar" ? " (SAR)" : "");

const plots = [];
let state = null;
let lastAnswer = "";
let latestRequest = 0;
let powerUnit = localStorage.getItem("unit") === "dBm" ? "dBm" : "mW";
let spanS = [0, 60];
let pointerS = null;
let dragFromS = null;

// Unchanged text is left alone, so that it can be selected and copied.
function setText(node, text) {
  if (node.textContent !== (text ?? "")) node.textContent = text ?? "";
  node.hidden = !text;
}

function setStatus(node, status, text = status) {
  setText(node, text);
  node.dataset.status = status;
}

function setCount(parent, count, makeChild) {
  while (parent.children.length > count) parent.lastChild.remove();
  while (parent.children.length < count) parent.append(makeChild());
  return parent.children;
}

function showRun() {
  const done = state.tests.filter((test) => test.done).length;
  const left = state.run_left && `about ${state.run_left} left${state.simulated ? " on the bench's clock" : ""}`;
  const phase = state.prompt ? "waiting for the operator" : (PHASES[state.phase] ?? state.phase);
  document.title = `${state.device}: ${state.phase === "finished" ? state.verdict : phase}`;
  setText(byId("device"), state.procedure === "spr-004" ? state.device : `${state.device} (${state.procedure})`);
  byId("simulated").hidden = !state.simulated;
  setStatus(byId("phase"), state.prompt ? "warning" : state.phase, phase);
  const progress = [`${done} of ${state.tests.length} done`, done && state.tally, left];
  setText(byId("progress"), progress.filter(Boolean).join(" · "));
  setText(byId("prompt"), state.prompt && `Answer at the bench: ${state.prompt}`);
  setText(byId("activity-now"), state.activity);
  setText(byId("notices"), state.notices.join("\n"));
  setStatus(byId("headline"), state.verdict ?? "", state.headline);
  const elsewhere = [
    state.left_out && `Tests of the campaign that are not in this run: ${state.left_out}`,
    state.covered && `Tests that the reference covers: ${state.covered}`,
    state.kept && `Tests that are kept from earlier runs: ${state.kept}`,
  ];
  setText(byId("elsewhere"), elsewhere.filter(Boolean).join("\n"));
}

function newRow() {
  const row = make("a");
  row.append(make("strong"), make("span", { className: "badge" }), make("small"), make("small"));
  return row;
}

function showTests() {
  const rows = setCount(byId("tests"), state.tests.length, newRow);
  const cells = setCount(byId("strip"), state.tests.length, () => make("i"));
  state.tests.forEach((test, index) => {
    const row = rows[index];
    const [name, badge, configurations, ratio] = row.children;
    const isShown = test.id === state.shown.test.id;
    const becameShown = isShown && row.getAttribute("aria-current") !== "true";
    row.href = `#${new URLSearchParams({ test: test.id })}`;
    row.setAttribute("aria-current", isShown);
    setText(name, nameOf(test));
    setStatus(badge, test.status);
    setText(configurations, test.rows);
    setText(ratio, test.max_ratio?.toFixed(3));
    cells[index].dataset.status = test.status;
    const nav = row.closest("nav");
    const top = row.offsetTop - nav.scrollTop;
    if (becameShown && (top < 0 || top > nav.clientHeight - 60)) nav.scrollTop = row.offsetTop - nav.clientHeight / 2;
  });
}

function showDetail() {
  const { test, attempt, doubt } = state.shown;
  const status = attempt?.status ?? test.status;
  const unknown = asked().has("test") && asked().get("test") !== test.id;
  const facts = [
    unknown && "This run has no test of that address, so another is shown",
    test.section && `${state.procedure === "spr-004" ? "SPR-004" : "Section"} ${test.section}`,
    status,
    `Window: ${state.windows}`,
    test.rework,
    attempt?.live && state.test_left && `about ${state.test_left} left`,
  ];
  const warnings = (attempt?.warnings ?? []).map((warning) => `Warning: ${warning}`);
  const reasons = [test.why, ...(attempt?.reasons ?? []), ...warnings];
  setText(byId("title"), `${nameOf(test)}: ${test.rows}`);
  setText(byId("facts"), facts.filter(Boolean).join(" · "));
  setStatus(byId("reasons"), status === "pass" ? "" : status, reasons.filter(Boolean).join("\n"));
  setText(byId("doubt"), doubt);
  byId("follow").hidden = !asked().has("test") || state.phase !== "running";

  const menu = byId("attempt");
  const options = test.attempts.map((one) => new Option(`Attempt ${one.number}: ${one.status}`, one.number));
  if (menu.textContent !== options.map((option) => option.text).join("")) menu.replaceChildren(...options);
  menu.value = attempt?.number;
  menu.hidden = options.length < 2;
}

function showFigures(unit) {
  const figures = figuresOf(state.shown, unit);
  const tiles = setCount(byId("figures"), figures.length, () => make("div"));
  figures.forEach(([label, text, isOver], index) => {
    if (!tiles[index].firstChild) tiles[index].append(make("dt"), make("dd"));
    setText(tiles[index].firstChild, label);
    setStatus(tiles[index].lastChild, isOver ? "fail" : "", text);
  });
}

function showMarks(marks) {
  const [summary, list] = byId("marks").children;
  const items = setCount(list, marks.length, () => make("li"));
  marks.forEach(([timeS, text], index) => setText(items[index], `${text} at ${Math.round(timeS)} s`));
  if (byId("marks").hidden) byId("marks").open = marks.length <= 12;
  summary.textContent = `Events (${marks.length})`;
  byId("marks").hidden = !marks.length;
}

const wholeS = () => Math.max(60, state.shown.trace?.latest?.[0] ?? 0, state.shown.attempt?.max_at_s ?? 0);

function showPlots() {
  const { test, trace } = state.shown;
  const unit = test.measurement === "sar" ? "W/kg" : powerUnit;
  const charts = trace?.latest ? chartsOf(state.shown, unit) : [];
  const [fromS, toS] = ["from", "to"].map((name) => parseFloat(asked().get(name)));
  const zoomed = fromS >= 0 && toS - fromS >= 1 && toS < 1e6;
  spanS = zoomed ? [fromS, toS] : [0, wholeS()];
  showFigures(unit);
  showMarks(trace?.marks ?? []);
  byId("tools").hidden = byId("plots").hidden = !charts.length;
  byId("units").hidden = unit === "W/kg";
  byId("zoom-all").ariaPressed = !zoomed;
  for (const button of byId("units").children) button.ariaPressed = button.value === unit;
  byId("plots").classList.toggle("several", charts.length > 2);
  while (plots.length > charts.length) plots.pop().figure.remove();
  while (plots.length < charts.length) plots.push(new Plot(byId("plots")));
  const time = { timesS: trace?.points.map((point) => point[0]), stepS: trace?.step_s, marks: trace?.marks, spanS };
  charts.forEach((chart, index) => plots[index].draw(chart, time));
  showPointer();
}

// A point holds the stretch that ends at its time.
function pointedIndex() {
  const timesS = plots[0]?.time.timesS ?? [];
  if (pointerS === null || !timesS.length) return null;
  const index = timesS.findIndex((timeS) => timeS >= pointerS);
  return index < 0 ? timesS.length - 1 : index;
}

function showPointer() {
  const index = pointedIndex();
  for (const plot of plots) {
    plot.readOut(index);
    plot.select(dragFromS ?? 0, dragFromS === null ? 0 : pointerS);
  }
  const hint = "Point at a plot to read it. Drag to zoom.";
  setText(byId("readout"), index === null ? hint : `At ${plots[0].time.timesS[index].toFixed(1)} s`);
}

function show() {
  showRun();
  byId("live").hidden = !state.shown.test;
  if (!state.shown.test) return;
  showTests();
  showDetail();
  showPlots();
}

async function refresh() {
  const request = ++latestRequest;
  try {
    const response = await fetch(`view.json?${asked()}`, { signal: AbortSignal.timeout(10000) });
    if (!response.ok) throw new Error(response.statusText);
    const text = await response.text();
    if (request !== latestRequest) return;
    byId("offline").hidden = true;
    if (location.hash + text === lastAnswer) return;
    [state, lastAnswer] = [JSON.parse(text), location.hash + text];
  } catch {
    if (request !== latestRequest) return;
    byId("offline").hidden = false;
    setStatus(byId("phase"), "silent", "no connection");
    document.title = "tas-bench: no connection";
    lastAnswer = "";
    return;
  }
  show();
  document.dispatchEvent(new CustomEvent("run-state", { detail: state }));
}

async function poll() {
  try {
    await refresh();
  } finally {
    setTimeout(poll, POLL_MS);
  }
}

// A zoom holds for one attempt, so it also stops following the run.
function zoomTo(fromS, toS) {
  const lengthS = Math.max(toS - fromS, SHORTEST_SPAN_S);
  const startS = Math.max(0, Math.min(fromS, wholeS() - lengthS));
  const span = lengthS < wholeS() ? { from: startS.toFixed(0), to: (startS + lengthS).toFixed(0) } : {};
  location.hash = new URLSearchParams({ test: state.shown.test.id, attempt: state.shown.attempt.number, ...span });
}

function zoomBy(factor) {
  const middleS = pointerS ?? (spanS[0] + spanS[1]) / 2;
  const halfS = ((spanS[1] - spanS[0]) * factor) / 2;
  zoomTo(middleS - halfS, middleS + halfS);
}

function movePointer(steps) {
  const { timesS } = plots[0].time;
  const index = (pointedIndex() ?? timesS.length) + steps;
  pointerS = timesS[Math.min(Math.max(index, 0), timesS.length - 1)];
  if (pointerS < spanS[0] || pointerS > spanS[1]) zoomBy(1);
  showPointer();
}

function endPointing() {
  pointerS = dragFromS = null;
  showPointer();
}

const on = (id, name, listener) => byId(id).addEventListener(name, listener);
on("plots", "pointerdown", (event) => {
  pointerS = plots[0].timeAt(event);
  dragFromS = event.button === 0 ? pointerS : null;
  byId("plots").setPointerCapture(event.pointerId);
  showPointer();
});
on("plots", "pointermove", (event) => {
  pointerS = plots[0].timeAt(event);
  showPointer();
});
on("plots", "pointerup", () => {
  const dragged = dragFromS !== null && Math.abs(pointerS - dragFromS) * plots[0].perS > 12;
  if (dragged) zoomTo(Math.min(dragFromS, pointerS), Math.max(dragFromS, pointerS));
  dragFromS = null;
  showPointer();
});
on("plots", "pointerleave", (event) => event.pointerType === "mouse" && endPointing());
on("plots", "pointercancel", endPointing);
on("plots", "blur", endPointing);
on("plots", "keydown", (event) => {
  const steps = event.shiftKey ? 10 : 1;
  const action = {
    ArrowLeft: () => movePointer(-steps),
    ArrowRight: () => movePointer(steps),
    "+": () => zoomBy(0.5),
    "-": () => zoomBy(2),
    Escape: () => zoomBy(1e9),
  }[event.key];
  if (!action || event.ctrlKey || event.altKey || event.metaKey) return;
  event.preventDefault();
  action();
});
on("zoom-in", "click", () => zoomBy(0.5));
on("zoom-out", "click", () => zoomBy(2));
on("zoom-all", "click", () => zoomBy(1e9));
on("units", "click", ({ target }) => {
  localStorage.setItem("unit", (powerUnit = target.value ?? powerUnit));
  showPlots();
});
on("attempt", "change", ({ target }) => {
  location.hash = new URLSearchParams({ test: state.shown.test.id, attempt: target.value });
});
on("tests", "click", () => byId("title").scrollIntoView({ block: "nearest" }));
window.addEventListener("hashchange", refresh);
window.addEventListener("resize", () => state?.shown.test && showPlots());
poll();

// Polls the server and keeps the page in step. All text goes in as text, never as markup.

import { plot } from "./plot.js";

const POLL_MS = 400;
const NO_TRACE = { key: "", step_s: 1, marks: [], points: [] };
const byId = (id) => document.getElementById(id);

let state = null;
let trace = NO_TRACE;
let picked = null; // {id, attempt}, or null to follow the run.

// Unchanged text is left alone, so that it can be selected and copied.
function setText(node, text) {
  if (node.textContent !== (text ?? "")) node.textContent = text ?? "";
  node.hidden = !text;
}

function setBadge(node, status, text = status) {
  setText(node, text);
  node.dataset.status = status;
}

async function get(address) {
  const response = await fetch(address, { signal: AbortSignal.timeout(10000) });
  if (!response.ok) throw new Error(response.statusText);
  return response.json();
}

const isLive = (item) => ["running", "failing", "cut off"].includes(item.status);
const nameOf = (test) => test.kind + (test.measurement === "sar" ? " (SAR)" : "");
const rowsOf = (test) =>
  test.configurations.join(test.budget ? " + " : " → ") + (test.parameter_set ? `, set ${test.parameter_set}` : "");

function shown() {
  const tests = state.tests;
  const started = tests.filter((test) => test.attempts.length);
  const trouble = state.phase === "running" ? null : started.find((test) => test.status === "fail");
  const test =
    tests.find((test) => test.id === picked?.id) ?? tests.find(isLive) ?? trouble ?? started.at(-1) ?? tests[0];
  const attempt = test?.attempts.find((attempt) => attempt.number === picked?.attempt) ?? test?.attempts.at(-1);
  return { test, attempt };
}

function showRun() {
  const done = state.tests.filter((test) => ["pass", "fail", "invalid", "error"].includes(test.status)).length;
  const left = state.run_left && `about ${state.run_left} left${state.simulated ? " on the bench's clock" : ""}`;
  const phase = state.prompt ? "waiting for the operator" : state.phase === "silent" ? "not responding" : state.phase;
  document.title = `${state.device}: ${state.verdict ?? phase}`;
  setText(byId("device"), state.procedure === "spr-004" ? state.device : `${state.device} (${state.procedure})`);
  setText(byId("windows"), state.windows);
  byId("simulated").hidden = !state.simulated;
  setBadge(byId("phase"), state.phase, phase);
  setText(byId("progress"), [`${done} of ${state.tests.length} done`, state.tally, left].filter(Boolean).join(" · "));
  setText(byId("prompt"), state.prompt && `Answer at the bench: ${state.prompt}`);
  setText(byId("notices"), state.notices.join("\n"));
  setBadge(byId("headline"), state.verdict ?? "", state.headline);
  setText(byId("left-out"), state.left_out ? `Tests of the campaign that are not in this run: ${state.left_out}` : "");
  setText(byId("covered"), state.covered ? `Tests that the reference covers: ${state.covered}` : "");
}

function showTests() {
  const list = byId("tests");
  const current = shown().test;
  if (list.children.length !== state.tests.length) list.replaceChildren(...state.tests.map(newRow));
  state.tests.forEach((test, index) => {
    const row = list.children[index];
    const [name, badge, configurations, ratio] = row.children;
    const becameCurrent = test === current && row.getAttribute("aria-current") !== "true";
    row.dataset.test = test.id;
    row.setAttribute("aria-current", test === current);
    setText(name, nameOf(test));
    setBadge(badge, test.status);
    setText(configurations, rowsOf(test));
    setText(ratio, test.max_ratio?.toFixed(3));
    const nav = list.parentElement;
    if (becameCurrent && !picked) nav.scrollTop = row.offsetTop - nav.offsetTop - nav.clientHeight / 2;
  });
}

function newRow() {
  const row = document.createElement("button");
  row.append(...["strong", "span", "small", "small"].map((tag) => document.createElement(tag)));
  row.children[1].className = "badge";
  row.addEventListener("click", () => {
    pick({ id: row.dataset.test });
    byId("detail").scrollIntoView({ block: "nearest" });
  });
  return row;
}

function showDetail() {
  const { test, attempt } = shown();
  if (!test) return;
  const status = attempt?.status ?? test.status;
  const facts = [
    test.section && `SPR-004 ${test.section}`,
    status,
    attempt?.max_ratio != null && `highest rolling mean ${attempt.max_ratio.toFixed(4)} of its limit`,
    isLive({ status }) && state.test_left && `about ${state.test_left} left`,
  ];
  const warnings = (attempt?.warnings ?? []).map((warning) => `Warning: ${warning}`);
  setText(byId("title"), `${nameOf(test)}: ${rowsOf(test)}`);
  setText(byId("facts"), facts.filter(Boolean).join(" · "));
  const reasons = [test.why, ...(attempt?.reasons ?? []), ...warnings];
  setBadge(byId("reasons"), status === "pass" ? "" : status, reasons.filter(Boolean).join("\n"));
  byId("follow").hidden = !picked || state.phase !== "running";

  const menu = byId("attempt");
  const options = test.attempts.map((one) => new Option(`Attempt ${one.number}: ${one.status}`, one.number));
  if (menu.textContent !== options.map((option) => option.text).join("")) menu.replaceChildren(...options);
  menu.value = attempt?.number;
  menu.hidden = options.length < 2;
}

function keyOf({ test, attempt }) {
  return attempt ? `${new URLSearchParams({ test: test.id, attempt: attempt.number })}` : "";
}

function showPlots() {
  const current = shown();
  const data = trace.key === keyOf(current) ? trace : NO_TRACE;
  const sar = current.test?.measurement === "sar";
  const budget = current.test?.budget;
  const [first, second] = budget ? current.test.configurations : [];
  // After its time, a point has five values for the whole test, and then the same for each of two radios.
  const at = (radio, column) => (point) => point[5 * radio + column] ?? null;
  const levels = (radio) =>
    Object.entries({ peak: 2, request: 3, level: 1, limit: 4 }).map(([name, column]) => ({
      name,
      value: (point) => at(radio, column)(point) && at(radio, column)(point) * (sar ? 1 : 1000),
    }));
  const ratios = [
    { name: "limit", value: () => 1 },
    { name: "mean", value: at(0, 5) },
    ...(budget ? [1, 2] : []).map((radio) => ({ name: `radio-${radio}`, value: at(radio, 5) })),
  ];
  byId("detail").classList.toggle("two-radios", Boolean(budget));
  byId("second").hidden = !budget;
  setText(byId("level-name"), sar ? "Point SAR, W/kg" : `Power${budget ? ` of ${first}` : ""}, mW`);
  setText(byId("second-name"), budget && `Power of ${second}, mW`);
  setText(byId("mean-name"), { shared: "sum", separate: "the higher" }[budget] ?? "mean");
  setText(byId("radio-1"), first);
  setText(byId("radio-2"), second);
  plot(byId("levels"), data, levels(0), 0);
  if (budget) plot(byId("second-levels"), data, levels(2), 0);
  plot(byId("ratios"), data, ratios, 1);
  const marks = data.marks.map(([timeS, text], index) => `${index + 1}: ${text} at ${Math.round(timeS)} s`);
  setText(byId("marks"), data.points.length ? marks.join(" · ") : "There are no readings to plot.");
}

async function loadTrace() {
  const key = keyOf(shown());
  // The trace of an attempt that has just ended may still grow, so only a run that is over has settled traces.
  if (key && !(trace.key === key && trace.settled)) {
    const settled = state.phase !== "running";
    const loaded = await get(`trace.json?${key}`);
    if (key === keyOf(shown())) trace = { ...loaded, key, settled };
  }
  showPlots();
}

async function showAll() {
  showRun();
  showTests();
  showDetail();
  await loadTrace();
}

function pick(choice) {
  picked = choice;
  showAll().catch(() => (byId("offline").hidden = false));
}

async function poll() {
  try {
    state = await get("state.json");
    await showAll();
    byId("offline").hidden = true;
  } catch (error) {
    console.warn(error);
    byId("offline").hidden = false;
  }
  setTimeout(poll, POLL_MS);
}

byId("follow").addEventListener("click", () => pick(null));
byId("attempt").addEventListener("change", ({ target }) => pick({ id: shown().test.id, attempt: +target.value }));
window.addEventListener("resize", () => state && showPlots());
poll();

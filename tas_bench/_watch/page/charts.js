// Turns the attempt that is shown into figures and charts.
// After its time, a point has five values for the whole test, and then the same for each of several radios.

const COLUMNS = { level: 1, peak: 2, request: 3, limit: 4, ratio: 5 };
const FLOOR_DBM = -60;
const PART_STYLES = 6;
const valueOf = (point, part, column) => point[5 * part + COLUMNS[column]] ?? null;

const UNITS = {
  mW: { convert: (watts) => watts * 1000, format: (value) => value.toFixed(value < 10 ? 2 : 1) },
  dBm: {
    convert: (watts) => (watts > 0 ? Math.max(10 * Math.log10(watts * 1000), FLOOR_DBM) : FLOOR_DBM),
    format: (value) => (value > FLOOR_DBM ? value.toFixed(1) : `≤ ${FLOOR_DBM}`),
  },
  "W/kg": { convert: (sar) => sar, format: (value) => value.toFixed(3) },
};

// Each radio's name, and which five values of a point are its own.
function radiosOf({ test, trace }) {
  const count = ((trace?.latest?.length ?? 6) - 6) / 5;
  if (!count) return [{ name: "", part: 0 }];
  const names = trace.radios.length ? trace.radios : test.configurations;
  return Array.from({ length: count }, (_, index) => ({ name: names[index], part: index + 1 }));
}

const highestOf = (lines) => Math.max(...lines.map((line) => Math.max(...line.values.filter((each) => each !== null))));

function levelChart(points, { name, part }, index, unit) {
  const { convert, format } = UNITS[unit];
  const lines = Object.entries({ peak: "peak", limit: "limit", request: "request", level: "mean" }).map(
    ([column, label]) => ({
      name: label,
      style: column,
      steps: true,
      values: points.map((point) => valueOf(point, part, column)).map((each) => (each === null ? null : convert(each))),
    }),
  );
  const highest = highestOf(lines);
  let range = [0, highest > 0 ? 1.08 * highest : 1];
  if (unit === "dBm" && points.length) {
    const onAir = lines.flatMap((line) => line.values).filter((value) => value !== null && value > highest - 40);
    range = [Math.floor(Math.min(...onAir)) - 2, Math.ceil(highest) + 1];
  }
  const title = `${unit === "W/kg" ? "Point SAR" : "Power"}${name && ` of ${name}`}, ${unit}`;
  return { id: index ? `levels-${index + 1}` : "levels", title, lines, format, range };
}

function ratioChart(shown) {
  const { test, attempt, trace } = shown;
  const points = trace?.points ?? [];
  const radios = radiosOf(shown);
  const ratiosOf = (part) => points.map((point) => valueOf(point, part, "ratio"));
  const parts = radios.length > 1 ? radios.map(({ name, part }) => ({ name, values: ratiosOf(part) })) : [];
  for (const [key, values] of Object.entries(trace?.windows ?? {})) {
    const [radio, windowS] = key.split(":");
    parts.push({ name: `${radios[radio]?.name ?? ""} ${windowS} s window`.trim(), values });
  }
  const total = !parts.length ? "mean" : test.budget === "separate" ? "highest budget" : "total";
  const styled = parts.map((part, index) => ({ ...part, style: `part part-${index % PART_STYLES}` }));
  const lines = [...styled.reverse(), { name: total, style: "mean", values: ratiosOf(0) }];
  // The ring is the figure of the text, so the plot shows it even if the curve does not.
  const ringS = attempt?.max_at_s ?? trace?.highest?.[0];
  const ring = attempt?.max_ratio != null && ringS != null ? [ringS, attempt.max_ratio] : null;
  return {
    id: "ratios",
    title: "Rolling mean divided by its limit",
    lines,
    format: (value) => value.toFixed(4),
    range: [0, 1.08 * Math.max(1, highestOf(lines), ring?.[1] ?? 0)],
    limit: 1,
    crossedS: trace?.crossed_s,
    ring,
  };
}

export function chartsOf(shown, unit) {
  const levels = radiosOf(shown).map((radio, index) => levelChart(shown.trace.points, radio, index, unit));
  return [...levels, ratioChart(shown)];
}

// Each is [label, text, whether it is over the limit].
export function figuresOf(shown, unit) {
  const { attempt, trace } = shown;
  const figures = [];
  if (trace?.latest && attempt.live) {
    const { convert, format } = UNITS[unit];
    for (const { name, part } of radiosOf(shown)) {
      const label = `${name || (unit === "W/kg" ? "Point SAR" : "Power")} now`;
      figures.push([label, `${format(convert(valueOf(trace.latest, part, "level")))} ${unit}`]);
    }
    const ratio = valueOf(trace.latest, 0, "ratio");
    figures.push(["Rolling mean now", ratio.toFixed(4), ratio > 1]);
  }
  if (attempt?.max_ratio != null) {
    figures.push(["Highest rolling mean", attempt.max_ratio.toFixed(4), attempt.max_ratio > 1]);
  }
  if (trace?.crossed_s != null) figures.push(["First over the limit", `${trace.crossed_s.toFixed(1)} s`, true]);
  if (trace?.latest) figures.push(["Recorded", `${Math.round(trace.latest[0])} s`]);
  return figures;
}

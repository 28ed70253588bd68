// Draws lines over time into an <svg>. The first value of each point is its time in seconds.

const MARGIN = { left: 42, right: 16, top: 14, bottom: 20 };

function add(svg, tag, attributes, text = "") {
  const node = document.createElementNS(svg.namespaceURI, tag);
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.textContent = text;
  svg.append(node);
}

function ticks(highest, most) {
  const decade = 10 ** Math.floor(Math.log10(highest / most));
  const step = decade * [1, 2, 5, 10].find((factor) => highest / (decade * factor) <= most + 1e-9);
  return Array.from({ length: Math.floor(highest / step) + 1 }, (_, index) => Number((index * step).toPrecision(6)));
}

// Each line is {name, value(point)}. It breaks where its value is null, and where points are missing.
export function plot(svg, trace, lines, leastTop) {
  const { width, height } = svg.getBoundingClientRect();
  const right = width - MARGIN.right;
  const bottom = height - MARGIN.bottom;
  const endS = Math.max(60, trace.points.at(-1)?.[0] ?? 0);
  const values = lines.flatMap((line) => trace.points.map(line.value));
  const top = 1.08 * (Math.max(leastTop, ...values) || 1);
  const x = (timeS) => (MARGIN.left + (timeS / endS) * (right - MARGIN.left)).toFixed(1);
  const y = (value) => (bottom - (Math.max(value, 0) / top) * (bottom - MARGIN.top)).toFixed(1);

  svg.replaceChildren();
  for (const value of ticks(top, 6)) {
    add(svg, "path", { class: "grid", d: `M${MARGIN.left} ${y(value)}H${right}` });
    add(svg, "text", { x: MARGIN.left - 6, y: y(value), dy: 4, "text-anchor": "end" }, value);
  }
  for (const timeS of ticks(endS, Math.max(3, Math.floor(width / 80)))) {
    const anchor = x(timeS) > right - 12 ? "end" : "middle";
    add(svg, "text", { x: x(timeS), y: height - 4, "text-anchor": anchor }, `${timeS} s`);
  }
  let labelledX = -Infinity;
  trace.marks.forEach(([timeS], index) => {
    if (timeS > endS) return;
    add(svg, "path", { class: "mark", d: `M${x(timeS)} ${MARGIN.top}V${bottom}` });
    if (x(timeS) - labelledX < 10) return;
    labelledX = x(timeS);
    add(svg, "text", { x: labelledX, y: MARGIN.top - 3, "text-anchor": "middle" }, index + 1);
  });
  const longestStepS = Math.max(35, 3 * trace.step_s);
  for (const line of lines) {
    let path = "";
    let lastS = -Infinity;
    for (const point of trace.points) {
      const value = line.value(point);
      if (value !== null) path += `${point[0] - lastS > longestStepS ? "M" : "L"}${x(point[0])} ${y(value)}`;
      lastS = value === null ? -Infinity : point[0];
    }
    add(svg, "path", { class: line.name, d: path });
  }
}

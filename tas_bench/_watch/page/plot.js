// A figure of lines over time. Its legend is also its readout.

const MARGIN = { left: 44, right: 12, top: 16, bottom: 20 };
const SVG = "http://www.w3.org/2000/svg";
const TIME_STEPS_S = [1, 2, 5, 10, 20, 50, 100, 200, 500, 1000, 2000, 5000, 10000, 20000, 50000, 1e5, 1e6];

function add(parent, tag, attributes, text = "") {
  const node = document.createElementNS(SVG, tag);
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.textContent = text;
  parent.append(node);
  return node;
}

function multiples(step, low, high) {
  const first = Math.ceil(low / step);
  const count = Math.floor(high / step) - first + 1;
  return Array.from({ length: count }, (_, index) => Number(((first + index) * step).toPrecision(6)));
}

function valueTicks(low, high, most) {
  const decade = 10 ** Math.floor(Math.log10((high - low) / most));
  const factor = [1, 2, 5, 10].find((each) => (high - low) / (decade * each) <= most + 1e-9);
  return multiples(decade * factor, low, high);
}

// A level is the mean since the point before, so it is drawn as a step. A line breaks where points are missing.
function pathOf(line, { timesS, stepS }, x, y) {
  const longestS = Math.max(35, 3 * stepS);
  let path = "";
  line.values.forEach((value, index) => {
    if (value === null) return;
    const beforeS = timesS[index - 1] ?? 0;
    const follows = timesS[index] - beforeS <= longestS;
    const joins = index > 0 && follows && line.values[index - 1] !== null;
    if (!line.steps) path += `${joins ? "L" : "M"}${x(timesS[index])} ${y(value)}`;
    else if (joins) path += `V${y(value)}H${x(timesS[index])}`;
    else path += `M${x(follows ? beforeS : timesS[index])} ${y(value)}H${x(timesS[index])}`;
  });
  return path;
}

export class Plot {
  constructor(parent) {
    this.figure = parent.appendChild(document.createElement("figure"));
    this.caption = this.figure.appendChild(document.createElement("figcaption"));
    this.svg = add(this.figure, "svg", { role: "img" });
  }

  // `chart` has id, title, lines, format and range. `time` has timesS, stepS, marks and spanS, which all plots share.
  draw(chart, time) {
    Object.assign(this, { chart, time });
    this.svg.id = chart.id;
    this.svg.setAttribute("aria-label", `${chart.title}, against time`);
    const { width, height } = this.svg.getBoundingClientRect();
    const [right, bottom] = [width - MARGIN.right, height - MARGIN.bottom];
    const [[fromS, toS], [low, high]] = [time.spanS, chart.range];
    this.perS = (right - MARGIN.left) / (toS - fromS);
    const x = (this.x = (timeS) => +(MARGIN.left + (timeS - fromS) * this.perS).toFixed(1));
    const y = (value) => (bottom - (Math.max(value - low, 0) / (high - low)) * (bottom - MARGIN.top)).toFixed(1);
    this.upright = (timeS) => `M${x(timeS)} ${MARGIN.top}V${bottom}`;

    this.svg.replaceChildren();
    for (const value of valueTicks(low, high, Math.max(3, height / 35))) {
      add(this.svg, "path", { class: "grid", d: `M${MARGIN.left} ${y(value)}H${right}` });
      add(this.svg, "text", { x: MARGIN.left - 6, y: y(value), dy: 4, "text-anchor": "end" }, value);
    }
    for (const timeS of multiples(TIME_STEPS_S.find((stepS) => stepS * this.perS >= 64), fromS, toS)) {
      const anchor = x(timeS) > right - 20 ? "end" : "middle";
      add(this.svg, "text", { x: x(timeS), y: height - 4, "text-anchor": anchor }, `${timeS} s`);
    }
    let freeX = -Infinity;
    time.marks.forEach(([timeS], index) => {
      if (timeS < fromS || timeS > toS) return;
      add(this.svg, "path", { class: "mark", d: this.upright(timeS) });
      const halfWidth = 4 * `${index + 1}`.length + 3;
      if (x(timeS) - halfWidth < freeX) return;
      freeX = x(timeS) + halfWidth;
      add(this.svg, "text", { class: "number", x: x(timeS), y: MARGIN.top - 4, "text-anchor": "middle" }, index + 1);
    });

    // A nested svg clips what lies outside a zoomed span.
    const box = { x: MARGIN.left, y: 0, width: Math.max(right - MARGIN.left, 0), height: bottom + 2 };
    const area = add(this.svg, "svg", { ...box, viewBox: Object.values(box).join(" ") });
    if (chart.limit) add(area, "path", { class: "limit", d: `M${MARGIN.left} ${y(chart.limit)}H${right}` });
    for (const line of chart.lines) add(area, "path", { class: line.style, d: pathOf(line, time, x, y) });
    if (chart.crossedS != null) add(area, "path", { class: "crossing", d: this.upright(chart.crossedS) });
    if (chart.ring && chart.ring[0] >= fromS && chart.ring[0] <= toS) {
      add(this.svg, "circle", { class: "ring", cx: x(chart.ring[0]), cy: y(chart.ring[1]), r: 5 });
    }
    this.selection = add(area, "rect", { class: "selection", y: MARGIN.top, height: bottom - MARGIN.top });
    this.cursor = add(area, "path", { class: "cursor" });
  }

  timeAt(event) {
    const timeS = this.time.spanS[0] + (event.clientX - this.svg.getBoundingClientRect().left - MARGIN.left) / this.perS;
    return Math.min(Math.max(timeS, this.time.spanS[0]), this.time.spanS[1]);
  }

  select(fromS, toS) {
    this.selection.setAttribute("x", this.x(Math.min(fromS, toS)));
    this.selection.setAttribute("width", Math.abs(toS - fromS) * this.perS);
  }

  // With null, the legend has only the names.
  readOut(index) {
    this.cursor.setAttribute("d", index === null ? "" : this.upright(this.time.timesS[index]));
    const title = Object.assign(document.createElement("strong"), { textContent: this.chart.title });
    const keys = this.chart.lines.filter((line) => line.values.some((value) => value !== null));
    const legend = keys.reverse().map((line) => {
      const key = Object.assign(document.createElement("span"), { className: `key ${line.style}` });
      const value = index === null || line.values[index] === null ? "" : this.chart.format(line.values[index]);
      key.append(`${line.name} `, Object.assign(document.createElement("b"), { textContent: value }));
      return key;
    });
    this.caption.replaceChildren(title, ...legend);
  }
}

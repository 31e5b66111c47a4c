// Line plots in SVG, with linear or logarithmic axes.

const MARGIN = { right: 20, top: 10, bottom: 38 };
const CHARACTER = 8;

function add(parent, tag, attributes, text = "") {
  const node = document.createElementNS(parent.namespaceURI, tag);
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.textContent = text;
  parent.append(node);
}

/** About `count` round numbers, whose span covers [low, high]. */
function roundTicks(low, high, count, whole) {
  if (high - low <= Math.max(1e-9 * Math.abs(high), 1e-300)) {
    const margin = Math.abs(high) > 1e-290 ? Math.abs(high) / 10 : 1;
    [low, high] = [low - margin, high + margin];
  }
  const rough = Math.max((high - low) / count, whole ? 1 : 0);
  const decade = 10 ** Math.floor(Math.log10(rough));
  const step = decade * [1, 2, 5, 10].find((factor) => factor * decade >= rough);
  const first = Math.floor(low / step);
  return Array.from({ length: Math.ceil(high / step) - first + 1 }, (_, i) => (first + i) * step);
}

function tickLabel(tick, logarithmic) {
  if (logarithmic && Math.abs(tick) > 3) return `1e${tick}`;
  const rounded = Number((logarithmic ? 10 ** tick : tick).toPrecision(11));
  const plain = rounded === 0 || (Math.abs(rounded) >= 1e-3 && Math.abs(rounded) < 1e4);
  return plain ? String(rounded) : rounded.toExponential().replace("+", "");
}

function linearScale(low, high, from, to) {
  return (value) => from + ((value - low) / (high - low)) * (to - from);
}

// A plot is drawn in the pixels that it has, so that its text is the same size on any screen.
const shown = new Map();
const resizes = new ResizeObserver((entries) => entries.forEach(({ target }) => draw(target)));

/** Each of `series` is {name, y, dots}, over the abscissae `x`. The first may be `logarithmic`. */
export function plot(svg, axis, series) {
  shown.set(svg, { axis, series });
  resizes.observe(svg);
  draw(svg);
}

export function clear(svg) {
  shown.delete(svg);
  draw(svg);
}

function draw(svg) {
  svg.replaceChildren();
  if (!shown.has(svg)) return;
  const { axis: { x, logarithmic, label }, series } = shown.get(svg);
  const { width, height } = svg.getBoundingClientRect();
  const u = logarithmic ? x.map(Math.log10) : x;
  const decades = series[0].logarithmic;
  const heights = series.map(({ y }) => (decades ? y.map(Math.log10) : y));
  const ordinates = heights.flat().filter(Number.isFinite);
  if (ordinates.length === 0) {
    add(svg, "text", { x: width / 2, y: height / 2, "text-anchor": "middle" }, "nothing to plot");
    return;
  }
  const yTicks = roundTicks(Math.min(...ordinates), Math.max(...ordinates), height / 50, decades);
  const yLabels = yTicks.map((tick) => tickLabel(tick, decades));
  const left = 12 + CHARACTER * Math.max(5, ...yLabels.map((text) => text.length));
  const [right, top, bottom] = [width - MARGIN.right, MARGIN.top, height - MARGIN.bottom];
  const across = linearScale(u[0], u.at(-1), left, right);
  const up = linearScale(yTicks[0], yTicks.at(-1), bottom, top);

  yTicks.forEach((tick, i) => {
    const y = up(tick);
    add(svg, "line", { x1: left, x2: right, y1: y, y2: y });
    add(svg, "text", { x: left - 8, y: y + 4, "text-anchor": "end" }, yLabels[i]);
  });
  for (const tick of roundTicks(u[0], u.at(-1), Math.min(10, (right - left) / 45), logarithmic)) {
    const at = across(tick);
    if (!(at > left - 0.5 && at < right + 0.5)) continue;
    add(svg, "line", { x1: at, x2: at, y1: top, y2: bottom });
    add(svg, "text", { x: at, y: bottom + 16, "text-anchor": "middle" }, tickLabel(tick, logarithmic));
  }
  add(svg, "text", { x: (left + right) / 2, y: height - 4, "text-anchor": "middle" }, label);

  const r = width < 500 ? 1.75 : 2.5;
  series.forEach(({ name, dots }, k) => {
    const point = (value, i) => (Number.isFinite(value) ? [[across(u[i]), up(value)]] : []);
    const points = heights[k].flatMap(point);
    if (dots) for (const [cx, cy] of points) add(svg, "circle", { class: name, cx, cy, r });
    else add(svg, "path", { class: name, d: `M${points.join("L")}` });
  });
}

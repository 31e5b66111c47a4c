// Line plots in SVG, with linear or logarithmic abscissae.

const MARGIN = { left: 68, right: 16, top: 10, bottom: 38 };

function add(parent, tag, attributes, text = "") {
  const node = document.createElementNS(parent.namespaceURI, tag);
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.textContent = text;
  parent.append(node);
}

/** About `count` round numbers, whose span covers [low, high]. */
function roundTicks(low, high, count) {
  if (high - low <= Math.max(1e-9 * Math.abs(high), 1e-300)) {
    const margin = Math.abs(high) > 1e-290 ? Math.abs(high) / 10 : 1;
    [low, high] = [low - margin, high + margin];
  }
  const rough = (high - low) / count;
  const decade = 10 ** Math.floor(Math.log10(rough));
  const step = decade * [1, 2, 5, 10].find((factor) => factor * decade >= rough);
  const first = Math.floor(low / step);
  return Array.from({ length: Math.ceil(high / step) - first + 1 }, (_, i) => (first + i) * step);
}

function tickLabel(value) {
  const rounded = Number(value.toPrecision(11));
  const plain = rounded === 0 || (Math.abs(rounded) >= 1e-3 && Math.abs(rounded) < 1e4);
  return plain ? String(rounded) : rounded.toExponential().replace("+", "");
}

function linearScale(low, high, from, to) {
  return (value) => from + ((value - low) / (high - low)) * (to - from);
}

/** Replace the content of `svg`. Each of `series` is {name, y, dots}, over the abscissae `x`. */
export function plot(svg, { x, logarithmic, label }, series) {
  svg.replaceChildren();
  const { width, height } = svg.viewBox.baseVal;
  const [left, right] = [MARGIN.left, width - MARGIN.right];
  const [top, bottom] = [MARGIN.top, height - MARGIN.bottom];
  const u = logarithmic ? x.map(Math.log10) : x;
  const ordinates = series.flatMap(({ y }) => y).filter(Number.isFinite);
  const yTicks = roundTicks(Math.min(...ordinates), Math.max(...ordinates), height / 50);
  const across = linearScale(u[0], u.at(-1), left, right);
  const up = linearScale(yTicks[0], yTicks.at(-1), bottom, top);

  for (const tick of yTicks) {
    const y = up(tick);
    add(svg, "line", { x1: left, x2: right, y1: y, y2: y });
    add(svg, "text", { x: left - 8, y: y + 4, "text-anchor": "end" }, tickLabel(tick));
  }
  for (const tick of roundTicks(u[0], u.at(-1), 10)) {
    const at = across(tick);
    if (at < left - 0.5 || at > right + 0.5) continue;
    add(svg, "line", { x1: at, x2: at, y1: top, y2: bottom });
    const text = tickLabel(logarithmic ? 10 ** tick : tick);
    add(svg, "text", { x: at, y: bottom + 16, "text-anchor": "middle" }, text);
  }
  add(svg, "text", { x: (left + right) / 2, y: height - 4, "text-anchor": "middle" }, label);

  for (const { name, y, dots } of series) {
    const point = (value, i) => (Number.isFinite(value) ? [[across(u[i]), up(value)]] : []);
    const points = y.flatMap(point);
    if (dots) for (const [cx, cy] of points) add(svg, "circle", { class: name, cx, cy, r: 2.5 });
    else add(svg, "path", { class: name, d: `M${points.join("L")}` });
  }
}

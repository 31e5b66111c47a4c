// The explorer: one quantity along one argument, by the direct method and from the tables.

import { plot } from "./plot.js";

const POINTS = 61;
const SYMBOLS = { R: "R", R0: "R0", tau: "τ", theta: "θ" };

// Sliders move in decades: of τ, of h, and of the gap to contact. Their ends give the limits.
const distance = {
  min: -3, max: 3,
  toValue: (s) => (s === -3 ? 1 : round(1 + round(10 ** s, 2), 8)),
  toSlider: (value) => Math.log10(value - 1),
};
const SLIDERS = {
  tau: { min: -4, max: 5, toValue: (s) => round(10 ** s, 2), toSlider: Math.log10 },
  h: {
    min: -4, max: 4,
    toValue: (s) => (s === -4 ? 0 : s === 4 ? "inf" : round(10 ** s, 2)),
    toSlider: (value) => (value === "inf" ? Infinity : Math.log10(value)),
  },
  R0: distance,
  R: distance,
};

const element = (id) => document.getElementById(id);
const round = (value, digits) => Number(value.toPrecision(digits));
const span = (from, to) =>
  Array.from({ length: POINTS }, (_, i) => from + ((to - from) * i) / (POINTS - 1));

let quantities = [];
let pending = new AbortController();

const chosen = () => quantities.find(({ name }) => name === element("quantity").value);

/** A number, or the text as typed: the server knows "inf", and explains anything else. */
function typed(name) {
  const text = element(name).value.trim().replace("∞", "inf");
  return text !== "" && Number.isFinite(Number(text)) ? Number(text) : text;
}

/** Abscissae that cover where one step can land, with no more digits than they need. */
function abscissae(axis, { tau, R, R0 }) {
  if (axis === "tau") return span(-4, 5).map((power) => round(10 ** power, 3));
  const reach = 6 * Math.sqrt(tau);
  let [from, to] = [1, 1 + reach];
  if (axis === "R") [from, to] = [Math.max(1, R0 - reach), R0 + reach];
  if (axis === "theta") [from, to] = [0, Math.min(3.14, reach / Math.sqrt(R * R0))];
  // With a bad τ, R or R0 any valid abscissa will do: the server names the real mistake.
  if (!(to > from && Number.isFinite(to))) return [1];
  const digits = Math.min(17, 2 + Math.ceil(Math.log10((to * POINTS) / (to - from))));
  return span(from, to).map((value) => round(value, digits));
}

function curlLine(url, body) {
  const quoted = (text) => `'${text.replaceAll("'", "'\\''")}'`;
  const header = "-H 'Content-Type: application/json'";
  return `curl ${quoted(url.href)} ${header} \\\n  -d ${quoted(JSON.stringify(body))}`;
}

async function ask(url, options) {
  const response = await fetch(url, options).catch(() => {
    throw new Error("The server does not answer.");
  });
  const answer = await response.json().catch(() => ({}));
  if (!response.ok) throw new Error(answer.detail ?? `The server answered ${response.status}.`);
  return answer;
}

async function values(url, body, signal) {
  const headers = { "Content-Type": "application/json" };
  const { value } = await ask(url, { method: "POST", headers, body: JSON.stringify(body), signal });
  return value;
}

function report(problem) {
  element("problem").textContent = problem;
  element("problem").hidden = !problem;
}

/** Add the lookups to the direct curve. They come second, as a slice may have to be built. */
function compare(axis, direct, table) {
  const errors = table.map((value, i) => (value === null ? null : value - direct.y[i]));
  const beyond = table.filter((value) => value === null).length;
  if (beyond === table.length) {
    element("worst").textContent = "these points are beyond the tables";
    return;
  }
  plot(element("curves"), axis, [direct, { name: "table", y: table, dots: true }]);
  plot(element("errors"), axis, [{ name: "error", y: errors }]);
  const worst = Math.max(...errors.map(Math.abs));
  const rest = beyond ? `; ${beyond} points are beyond the tables` : "";
  element("worst").textContent = `table − direct, at most ${worst.toExponential(1)}${rest}`;
}

async function redraw() {
  pending.abort();
  const { signal } = (pending = new AbortController());
  const quantity = chosen();
  const along = element("axis").value;
  const fixed = quantity.required.filter((name) => name !== along);
  for (const name in SLIDERS) element(`${name}-control`).hidden = !fixed.includes(name);

  const settings = Object.fromEntries(fixed.map((name) => [name, typed(name)]));
  const x = abscissae(along, settings);
  const axis = { x, logarithmic: along === "tau", label: SYMBOLS[along] };
  const dim = Number(element("dim").value);
  const body = { method: "direct", dim, ...settings, [along]: x };
  const url = new URL(`v1/values/${quantity.name}`, location.href);
  const radial = quantity.optional.includes("theta") && along !== "theta";
  element("title").textContent = `${quantity.name} in ${dim}D${radial ? ", radial form" : ""}`;
  element("curl").textContent = curlLine(url, body);
  element("results").ariaBusy = "true";

  let direct;
  try {
    direct = { name: "direct", y: await values(url, body, signal) };
    report("");
    plot(element("curves"), axis, [direct]);
    element("errors").replaceChildren();
    element("worst").textContent = "looking up…";
    const lookups = { ...body, method: "table", outside: "nan" };
    compare(axis, direct, await values(url, lookups, signal));
  } catch (error) {
    if (signal.aborted) return;
    report(error.message);
    if (!direct) element("curves").replaceChildren();
    element("errors").replaceChildren();
    element("worst").textContent = "";
  }
  element("results").ariaBusy = "false";
}

function offerAxes() {
  const { required, optional, meaning } = chosen();
  const takes = (argument) => required.includes(argument) || optional.includes(argument);
  let axes = ["R", "theta"].filter(takes);
  if (required.includes("theta")) axes = ["theta"];
  if (axes.length === 0) axes = ["R0", "tau"].filter(takes);
  element("axis").replaceChildren(...axes.map((axis) => new Option(SYMBOLS[axis], axis)));
  element("meaning").textContent = meaning;
}

function linkSlider(name, { min, max, toValue, toSlider }) {
  const slider = Object.assign(element(`${name}-slider`), { min, max, step: 0.05 });
  const follow = () => {
    const position = toSlider(typed(name));
    if (!Number.isNaN(position)) slider.value = Math.min(max, Math.max(min, position));
  };
  slider.addEventListener("input", () => (element(name).value = toValue(Number(slider.value))));
  element(name).addEventListener("input", follow);
  follow();
}

async function start() {
  ({ quantities } = await ask("v1/quantities"));
  element("quantity").append(...quantities.map(({ name }) => new Option(name)));
  element("quantity").value = "p_reac";
  element("quantity").addEventListener("input", offerAxes);
  for (const [name, slider] of Object.entries(SLIDERS)) linkSlider(name, slider);

  let timer;
  element("controls").addEventListener("submit", (event) => event.preventDefault());
  element("controls").addEventListener("input", () => {
    pending.abort();
    element("results").ariaBusy = "true";
    clearTimeout(timer);
    timer = setTimeout(redraw, 60);
  });
  offerAxes();
  await redraw();
}

start().catch((error) => report(error.message));

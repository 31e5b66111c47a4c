// The explorer: one quantity along one argument, by the direct method and from the tables.

import { clear, plot } from "./plot.js";
import { FIELDS, PHYSICAL, dropped, element, linkSliders, remember, restore, round, typed } from "./settings.js";

const POINTS = 61;
const SYMBOLS = { tau: "τ", theta: "θ" };
const SENSES = {
  absolute: "table − direct",
  relative: "(table − direct) / direct",
  density: "(table − direct) / max(direct, free)",
  probability: "probability, CDF(table) − u",
};

const span = (from, to) =>
  Array.from({ length: POINTS }, (_, i) => from + ((to - from) * i) / (POINTS - 1));

let quantities = [];
let pending = new AbortController();

const named = (wanted) => quantities.find(({ name }) => name === wanted);
const chosen = () => named(element("quantity").value);
const inUnits = () => typed("a") !== "";
const spelled = (argument) => (inUnits() && PHYSICAL[argument]) || argument;

async function ask(url, options) {
  const response = await fetch(url, options).catch(() => {
    throw new Error("The server does not answer.");
  });
  if (response.ok) return response;
  const { detail } = await response.json().catch(() => ({}));
  throw new Error(detail ?? `The server answered ${response.status}.`);
}

const addressOf = (name) => new URL(`v1/values/${name}`, location.href);

function post(name, body, signal) {
  const headers = { "Content-Type": "application/json" };
  return ask(addressOf(name), { method: "POST", headers, body: JSON.stringify(body), signal });
}

async function values(name, body, signal) {
  const { value, unit } = await (await post(name, body, signal)).json();
  if (value.some?.(Array.isArray)) throw new Error("Give one value in each field.");
  return { y: value.map((item) => (item === "inf" ? Infinity : item)), unit };
}

/** The settings as numbers in nm and µs. A CSV answer repeats them as the server read them. */
async function inNumbers({ a, D, r, r0, t }, dim, signal) {
  const body = { dim, a, D, r: r ?? a, r0: r0 ?? a, t: t ?? 1, format: "csv" };
  const [names, cells] = (await (await post("free", body, signal)).text()).split("\n");
  const numbers = cells.split(",").map(Number);
  const read = names.split(",").map((name, i) => [name.split(" ")[0], numbers[i]]);
  return { ...Object.fromEntries(read), ...(t === undefined && { t }) };
}

/** Abscissae that cover where one step can land, with no more digits than they need. */
function abscissae(axis, { a, D, r, r0, t }) {
  // In 2D the last times would dwarf the rest.
  if (axis === "u") return span(0.005, t === undefined ? 0.905 : 0.995).map((u) => round(u, 4));
  if (axis === "tau") return span(-4, 4.99).map((power) => round((10 ** power * a * a) / D, 3));
  const reach = 6 * Math.sqrt(D * t);
  let [from, to] = [a, a + reach];
  if (axis === "R") [from, to] = [Math.max(a, r0 - reach), r0 + reach];
  if (axis === "theta") [from, to] = [0, Math.min(3.14, reach / Math.sqrt(r * r0))];
  // With a bad τ, R or R0 any valid abscissa will do: the server names the real mistake.
  if (!(to > from && Number.isFinite(to))) return [1];
  const digits = Math.min(17, 2 + Math.ceil(Math.log10((to * POINTS) / (to - from))));
  return span(from, to).map((value) => Math.max(from, round(value, digits)));
}

function curlLine(url, body) {
  const quoted = (text) => `'${text.replaceAll("'", "'\\''")}'`;
  const header = "-H 'Content-Type: application/json'";
  return `curl ${quoted(url.href)} ${header} \\\n  -d ${quoted(JSON.stringify(body))}`;
}

function report(problem) {
  element("problem").textContent = problem;
  element("problem").hidden = !problem;
}

/** The error of each lookup, in the sense in which the quantity's accuracy is promised. */
async function errorsOf({ error, law, variable }, body, direct, table, signal) {
  const each = (miss) => table.map((value, i) => (value === null ? null : miss(value, i)));
  if (error === "probability") {
    // `direct` does not reach every time that a draw can give. Such a draw is left out.
    const unit = inUnits() ? 1e6 : 1;
    const judged = (value) => value > 1e-30 * unit && value < 1e30 / unit;
    const { u, ...rest } = body;
    const kept = table.flatMap((value, i) => (judged(value) ? [i] : []));
    const at = { ...rest, [spelled(variable)]: kept.map((i) => table[i]) };
    const { y } = await values(law, at, signal);
    const misses = new Map(kept.map((i, k) => [i, y[k] - u[i]]));
    return each((value, i) => misses.get(i) ?? (value === direct[i] ? 0 : null));
  }
  const { h, ...rest } = body;
  const floor = error === "density" ? (await values("free", rest, signal)).y : [];
  const scale = (i) => (error === "absolute" ? 1 : Math.max(direct[i], floor[i] ?? 0));
  return each((value, i) => (value === direct[i] ? 0 : (value - direct[i]) / scale(i)));
}

/** Add the lookups to the direct curve. They come second, as a slice may have to be built. */
async function compare(quantity, body, axis, direct, signal) {
  const lookups = { ...body, method: "table", outside: "nan" };
  const { y } = await values(quantity.name, lookups, signal);
  const beyond = y.filter((value) => value === null).length;
  if (beyond === y.length) return "these points are beyond the tables";
  const errors = await errorsOf(quantity, body, direct.y, y, signal);
  plot(element("curves"), axis, [direct, { name: "table", y, dots: true }]);
  plot(element("errors"), axis, [{ name: "error", y: errors }]);
  const worst = Math.max(...errors.map(Math.abs));
  const rest = beyond ? `; ${beyond} points are beyond the tables` : "";
  return `at most ${worst.toExponential(1)} in ${SENSES[quantity.error]}${rest}`;
}

/** Show the controls that apply, and return their values by the names that the server takes. */
function fixedArguments(quantity, along) {
  const taken = [...quantity.required, ...quantity.optional.filter((name) => name !== "theta")];
  const fixed = taken.filter((name) => name !== along).map(spelled);
  const shown = inUnits() ? ["D", ...fixed] : fixed;
  for (const name of FIELDS) element(`${name}-control`).hidden = !shown.includes(name);
  const names = inUnits() ? ["a", ...shown] : shown;
  remember(["quantity", "dim", "axis", ...names]);
  const leftOut = (name) => typed(name) === "" && quantity.optional.map(spelled).includes(name);
  return Object.fromEntries(names.filter((name) => !leftOut(name)).map((name) => [name, typed(name)]));
}

async function redraw(complaint = "") {
  pending.abort();
  const { signal } = (pending = new AbortController());
  const [quantity, along, dim] = [chosen(), element("axis").value, Number(element("dim").value)];
  const settings = fixedArguments(quantity, along);
  const radial = quantity.optional.includes("theta") && along !== "theta";
  const title = `${quantity.name} in ${dim}D${radial ? ", radial form" : ""}`;
  element("title").textContent = title;
  element("results").ariaBusy = "true";

  let direct;
  try {
    const pure = { a: 1, D: 1, r: settings.R, r0: settings.R0, t: settings.tau };
    const x = abscissae(along, inUnits() ? await inNumbers(settings, dim, signal) : pure);
    const name = spelled(along);
    const unit = name === along ? "" : name === "t" ? " (µs)" : " (nm)";
    const axis = { x, logarithmic: along === "tau", label: (SYMBOLS[name] ?? name) + unit };
    const body = { method: "direct", dim, ...settings, [name]: x };
    element("curl").textContent = curlLine(addressOf(quantity.name), body);
    const answer = await values(quantity.name, body, signal);
    direct = { name: "direct", y: answer.y, logarithmic: quantity.name === "draw_time" };
    if (answer.unit) element("title").textContent = `${title} (${answer.unit.replace("us", "µs")})`;
    report(complaint);
    plot(element("curves"), axis, [direct]);
    clear(element("errors"));
    element("worst").textContent = "looking up…";
    element("worst").textContent = await compare(quantity, body, axis, direct, signal);
  } catch (error) {
    if (signal.aborted) return;
    report(error.message);
    if (!direct) clear(element("curves"));
    clear(element("errors"));
    element("worst").textContent = "";
  }
  element("results").ariaBusy = "false";
}

function offerAxes() {
  const { required, optional, meaning } = chosen();
  const takes = (argument) => required.includes(argument) || optional.includes(argument);
  let axes = ["R", "theta"].filter(takes);
  if (required.includes("theta")) axes = ["theta"];
  if (required.includes("u")) axes = ["u"];
  if (axes.length === 0) axes = ["R0", "tau"].filter((name) => required.includes(name));
  const before = element("axis").value;
  const label = (axis) => SYMBOLS[spelled(axis)] ?? spelled(axis);
  element("axis").replaceChildren(...axes.map((axis) => new Option(label(axis), axis)));
  element("meaning").textContent = meaning;
  return axes.includes(before) ? before : axes[0];
}

async function start() {
  ({ quantities } = await (await ask("v1/quantities")).json());
  element("quantity").append(...quantities.map(({ name }) => new Option(name)));
  element("quantity").value = "p_reac";
  const complaints = restore(["quantity", "dim", "a", ...FIELDS]);
  offerAxes();
  complaints.push(...restore(["axis"]));
  complaints.push(...dropped(() => fixedArguments(chosen(), element("axis").value)));
  linkSliders();
  element("quantity").addEventListener("input", offerAxes);
  element("a").addEventListener("input", () => (element("axis").value = offerAxes()));

  let timer;
  element("controls").addEventListener("submit", (event) => event.preventDefault());
  element("controls").addEventListener("input", () => {
    pending.abort();
    element("results").ariaBusy = "true";
    clearTimeout(timer);
    timer = setTimeout(redraw, 60);
  });
  await redraw(complaints.join(" "));
}

start().catch((error) => report(error.message));

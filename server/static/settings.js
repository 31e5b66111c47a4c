// The explorer's controls, and their copy in the page's address.

export const element = (id) => document.getElementById(id);
export const round = (value, digits) => Number(value.toPrecision(digits));

/** With `a`, each of these arguments gives way to one with a unit. */
export const PHYSICAL = { R: "r", R0: "r0", tau: "t", h: "ka", delta: "kd" };

// Sliders move in decades: of τ, of h, and of the gap to contact. Their ends give the limits.
const decades = (min, max) => ({ min, max, toValue: (s) => round(10 ** s, 2), toSlider: Math.log10 });
const distance = {
  min: -3, max: 3,
  toValue: (s) => (s === -3 ? 1 : round(1 + round(10 ** s, 2), 8)),
  toSlider: (value) => Math.log10(value - 1),
};
const SLIDERS = {
  tau: decades(-4, 5),
  h: {
    min: -4, max: 4,
    toValue: (s) => (s === -4 ? 0 : s === 4 ? "inf" : round(10 ** s, 2)),
    toSlider: (value) => (value === "inf" ? Infinity : Math.log10(value)),
  },
  delta: decades(-4, 4),
  R0: distance,
  R: distance,
};

export const FIELDS = [...Object.keys(SLIDERS), "D", ...Object.values(PHYSICAL)];

/** A number, or the text as typed: the server knows "inf" and units, and explains the rest. */
export function typed(name) {
  const text = element(name).value.trim().replace("∞", "inf");
  return text !== "" && Number.isFinite(Number(text)) ? Number(text) : text;
}

export function linkSliders() {
  for (const [name, { min, max, toValue, toSlider }] of Object.entries(SLIDERS)) {
    const slider = Object.assign(element(`${name}-slider`), { min, max, step: 0.05 });
    const follow = () => {
      const position = toSlider(typed(name));
      if (!Number.isNaN(position)) slider.value = Math.min(max, Math.max(min, position));
    };
    slider.addEventListener("input", () => (element(name).value = toValue(Number(slider.value))));
    element(name).addEventListener("input", follow);
    follow();
  }
}

/** Set these controls from the address. Returns a complaint for each that has no such choice. */
export function restore(names) {
  const given = new URLSearchParams(location.search);
  return names.filter((name) => given.has(name)).flatMap((name) => {
    const [control, text] = [element(name), given.get(name)];
    if (control.options && ![...control.options].some(({ value }) => value === text)) {
      return [`The address has ${name}=${text}, which is not a choice; showing ${control.value}.`];
    }
    control.value = text;
    return [];
  });
}

export function remember(names) {
  const settings = new URLSearchParams(names.map((name) => [name, element(name).value.trim()]));
  history.replaceState(null, "", `?${settings}`);
}

/** Returns a complaint for each setting that `rewrite` takes out of the address. */
export function dropped(rewrite) {
  const before = [...new URLSearchParams(location.search)];
  rewrite();
  const after = new URLSearchParams(location.search);
  return before
    .filter(([name, text]) => text !== "" && !after.has(name))
    .map(([name, text]) => `The address has ${name}=${text}, which this view does not use.`);
}

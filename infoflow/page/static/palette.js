// Colours, and the theme. The first seven are Okabe and Ito's and the rest Paul Tol's, both made
// for colour-blind readers. Groups are labelled too, so colour never stands alone.

import { $ } from "./dom.js";

const COLOURS = [
  "#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00",
  "#d9c92e", "#7a68d8", "#a8326e", "#999933", "#77ccbb", "#ee99aa",
];
export const NEUTRAL = "#8d97a5";

const slots = new Map();

/** Give each new key the colour least used among `keys`. A key keeps its colour for good. */
export function deal(keys) {
  const uses = COLOURS.map(() => 0);
  for (const key of keys) if (slots.has(key)) uses[slots.get(key)]++;
  for (const key of keys) {
    if (slots.has(key)) continue;
    slots.set(key, uses.indexOf(Math.min(...uses)));
    uses[slots.get(key)]++;
  }
}

export const colourOf = (key) => COLOURS[slots.get(key)] ?? NEUTRAL;

export const isDark = () => document.documentElement.dataset.theme === "dark";

export function offerThemes(redraw) {
  const system = matchMedia("(prefers-color-scheme: dark)");
  const set = (dark) => {
    document.documentElement.dataset.theme = dark ? "dark" : "light";
    redraw();
  };
  system.onchange = () => set(system.matches);
  $("theme").onclick = () => set(!isDark());
  set(system.matches);
}

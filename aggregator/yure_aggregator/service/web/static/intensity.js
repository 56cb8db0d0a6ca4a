// The JMA scale, in JMA's colours with a grey for class 0; and Modified Mercalli, in ShakeMap's.
import { el } from "./dom.js";
import { preference } from "./preferences.js";
import { language, t } from "./words.js";

const EDGES = [0.5, 1.5, 2.5, 3.5, 4.5, 5.0, 5.5, 6.0, 6.5];
const SIGNED = ["0", "1", "2", "3", "4", "5-", "5+", "6-", "6+", "7"];
export const NAMES = language === "ja" ? SIGNED.map((name) => name.replace("-", "弱").replace("+", "強")) : SIGNED;
export const COLOURS = [
  "#c9c9c9", "#f2f2ff", "#00aaff", "#0041ff", "#fae696",
  "#ffe600", "#ff9900", "#ff2800", "#a50021", "#b40068",
];
export const NUMERALS = ["I", "II", "III", "IV", "V", "VI", "VII", "VIII", "IX", "X"];
export const MERCALLI_COLOURS = [
  "#ffffff", "#bfccff", "#a0e6ff", "#80ffff", "#7aff93",
  "#ffff00", "#ffc800", "#ff9100", "#ff0000", "#c80000",
];

// The scale on which shaking is shown. Its `edges` are JMA intensities, and `marks` fit a small dot.
export const scale = { isMercalli: false, edges: EDGES, names: NAMES, marks: SIGNED, colours: COLOURS, dark: [3, 7, 8, 9] };

// Unless the reader has chosen, it is the scale of the sites' rules.
export function chooseScale({ sites, mercalli_edges: edges }) {
  const byRules = sites.length && sites.every((site) => site.mercalli !== null) ? "mercalli" : "jma";
  if ((preference("scale") ?? byRules) === "mercalli") {
    Object.assign(scale, { isMercalli: true, edges, names: NUMERALS, marks: NUMERALS, colours: MERCALLI_COLOURS, dark: [8, 9] });
  }
}

function mercalliRank(mercalli) {
  return Math.min(Math.max(Math.round(mercalli), 1), 10) - 1;
}

// What an older release stored has no Mercalli intensity.
export function mercalliInWords(mercalli) {
  return typeof mercalli === "number" ? NUMERALS[mercalliRank(mercalli)] : "–";
}

// The class of a JMA intensity on the chosen scale. A Mercalli intensity that came with it is exact.
export function rank(intensity, mercalli) {
  if (scale.isMercalli && typeof mercalli === "number") return mercalliRank(mercalli);
  return scale.edges.filter((edge) => intensity + 0.005 >= edge).length;
}

export function onOtherScale({ intensity, mercalli }) {
  return scale.isMercalli ? NAMES[EDGES.filter((edge) => intensity + 0.005 >= edge).length] : mercalliInWords(mercalli);
}

export function inWords({ intensity, mercalli }) {
  return t(scale.isMercalli ? "Mercalli {0}" : "JMA intensity {0}", scale.names[rank(intensity, mercalli)]);
}

// As JMA publishes it: rounded to two decimals and then cut to one, so that it stays in its class.
export function reported(intensity) {
  return (Math.floor(Math.round(100 * intensity) / 10) / 10).toFixed(1);
}

export function inkOn(index) {
  return scale.dark.includes(index) ? "#fff" : "#000";
}

export function badge(index) {
  const element = el("span", { className: "class" }, scale.names[index]);
  Object.assign(element.style, { background: scale.colours[index], color: inkOn(index) });
  return element;
}

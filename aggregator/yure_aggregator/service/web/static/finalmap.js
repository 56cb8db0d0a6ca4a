// An earthquake's final shaking map: its part of the panel, and its picture on the map.
import { api, el, fixed } from "./dom.js";
import { COLOURS, MERCALLI_COLOURS, NAMES, NUMERALS, mercalliInWords, reported, scale } from "./intensity.js";
import { gridOverlay } from "./shaking.js";
import { t } from "./words.js";

const ASK_AGAIN_MS = 3000;
const PEAK_COLOURS = "#ffffcc #fff5b5 #ffe998 #fedc7c #fec45f #fea848 #fd8e3c #fc6330 #f03a24 #de171d #c20325 #9f0026 #700020".split(" ");
const SIGMA_COLOURS = "#fcfbfd #e2e1ef #c6c7e1 #9e9ac8 #796eb2 #5c3797 #3f007d".split(" ");

// Each has a name, a grid, the levels that divide its colours, and a label for each colour.
function layersOf({ values, sigmas, levels }) {
  const from = (edges) => ["<", ...edges.map(String)];
  const peak = (name, key) => ({ name: t(name), values: values[key], levels: levels[key], colours: PEAK_COLOURS, labels: from(levels[key]) });
  const spread = [0.3, 0.35, 0.4, 0.45, 0.5, 0.6];
  return [
    { name: t("JMA intensity"), values: values.intensity, levels: levels.intensity, colours: COLOURS, labels: NAMES },
    { name: t("Modified Mercalli"), values: values.mercalli, levels: levels.mercalli, colours: MERCALLI_COLOURS, labels: NUMERALS },
    peak("PGA, gal", "pga_gal"),
    peak("PGV, cm/s", "pgv_cms"),
    { name: t("Sigma of JMA intensity"), values: sigmas.intensity, levels: spread, colours: SIGMA_COLOURS, labels: from(spread) },
  ];
}

function key({ colours, labels }) {
  return labels.map((label, k) => {
    const swatch = el("span", {}, label);
    swatch.style.borderTopColor = colours[k];
    return swatch;
  });
}

function inWords({ greatest, n_stations: count, model, left_out: leftOut }) {
  const some = (codes) => codes.slice(0, 8).join(", ") + (codes.length > 8 ? ` ${t("and {0} more", codes.length - 8)}` : "");
  const left = (codes, why) => codes.length > 0 && el("p", { className: "faint" }, t(why, some(codes)));
  return [
    el("p", {}, t("Up to JMA intensity {0}, Mercalli {1}, {2} gal and {3} cm/s.",
      reported(greatest.intensity), mercalliInWords(greatest.mercalli), fixed(greatest.pga_gal, greatest.pga_gal < 10 ? 1 : 0), greatest.pgv_cms)),
    el("p", { className: "faint" }, t("The model {0}, conditioned on {1} {1|station|stations}.", model, count)),
    left(leftOut.outlying, "Left out as far off the others: {0}."),
    left(leftOut.incomplete, "Left out because they clipped, fell or stopped early: {0}."),
  ].filter(Boolean);
}

// `onChange` is called when there is a new `overlay`, and `onChoice` when the user has chosen it.
export function finalMapPart(path, onChange, onChoice) {
  const body = el("div", { className: "final-map" }, el("p", { className: "faint" }, t("Making the map…")));
  const part = { elements: [el("h2", {}, t("Shaking map")), body], overlay: null, close: () => (isOpen = false) };
  let isOpen = true;

  function show(made) {
    const [layers, colours] = [layersOf(made), el("div", { className: "key" })];
    const options = [...layers.map(({ name }) => name), t("The last forecast")].map((name) => el("option", {}, name));
    const choice = el("select", { ariaLabel: t("What the map shows") }, options);
    choice.selectedIndex = Number(scale.isMercalli);
    const file = (ending, text) => el("a", { href: `api/v1/${path}/shaking-map.${ending}`, download: `shaking-map.${ending}` }, text);
    function choose() {
      const layer = layers[choice.selectedIndex];
      part.overlay = layer ? gridOverlay(made, layer) : null;
      colours.replaceChildren(...(layer ? key(layer) : []));
    }
    choice.onchange = () => {
      choose();
      onChoice();
    };
    body.replaceChildren(choice, colours, ...inWords(made), el("p", {}, file("nc", t("Grid (NetCDF)")), " · ", file("geojson", t("Contours (GeoJSON)"))));
    choose();
    onChange();
  }

  async function ask() {
    if (!isOpen) return;
    const made = await api(`${path}/shaking-map`).catch((error) => ({ reason: error.message }));
    if (!isOpen) return;
    if (made.state === "ready") return show(made);
    const isLasting = made.state === "unavailable";
    body.replaceChildren(el("p", { className: "faint" }, t(isLasting ? "There is no map: {0}." : "There is no map yet: {0}.", t(made.reason))));
    if (!isLasting) setTimeout(ask, ASK_AGAIN_MS);
  }

  ask();
  return part;
}

// One earthquake's page: each version on a slider, its shaking map, its residuals, and its waveforms.
import { eventCard } from "./cards.js";
import { api, el } from "./dom.js";
import { expectedSites } from "./expected.js";
import { finalMapPart } from "./finalmap.js";
import { QuakeMap } from "./map.js";
import { residualPlot, waveformPlot } from "./plots.js";
import { t } from "./words.js";

function waveformsPart(path, network, arrivals) {
  const [list, said] = [el("div"), el("p", { className: "faint", role: "status" })];
  const codes = [...new Set(arrivals.map((a) => a.code))];
  const station = el("select", { ariaLabel: t("Station") }, codes.map((code) => el("option", { value: code }, code)));
  const token = el("input", { type: "password", placeholder: t("Token"), ariaLabel: t("Token"), required: true, size: 10 });
  const form = el("form", { hidden: !network.writable }, station, token, el("button", {}, t("Request")));

  // Answers may come in any order, and only the last question's is told.
  let asked = 0;
  function ask(question) {
    const mine = ++asked;
    question.catch((error) => error.message).then((text) => mine === asked && (said.textContent = text));
  }

  async function refresh() {
    const waveforms = await api(`${path}/waveforms`);
    const file = (name, text) => el("a", { href: `api/v1/${path}/waveforms/${name}` }, text);
    list.replaceChildren(...waveforms.flatMap((each) => [
      el("p", {}, el("strong", {}, each.code), " ", file(`${each.name}.mseed`, "miniSEED"), " ", file(`${each.name}.xml`, "StationXML")),
      waveformPlot(each, arrivals),
    ]));
    return waveforms.length ? "" : t(network.writable ? "None has been requested." : "A replay's nodes keep none.");
  }

  form.onsubmit = (submitted) => {
    submitted.preventDefault();
    said.textContent = t("Asking the node…");
    const headers = { "Content-Type": "application/json", "X-Yure-Token": token.value };
    ask(api(`${path}/waveforms`, { method: "POST", headers, body: JSON.stringify({ station: station.value }) }).then(refresh));
  };
  ask(refresh());
  return [el("h2", {}, t("Waveforms")), form, said, list];
}

export function eventPage(page, network, clock, id) {
  const path = `events/${encodeURIComponent(id)}`;
  const [board, panel] = [el("div", { className: "map" }), el("aside", { className: "panel" })];
  const slider = el("input", { type: "range", min: 0, step: "any", ariaLabel: t("Seconds since the origin") });
  const [when, card, residuals] = [el("p"), el("div"), el("div")];
  page.append(board, panel);
  const map = new QuakeMap(board, network);
  const fetched = new Map();
  let [versions, rises, originMs, drawn, finalMap, isOpen] = [[], {}, 0, null, null, true];
  const nowMs = () => originMs + 1000 * slider.valueAsNumber;
  const wanted = () => versions.findLast((each) => Date.parse(each.solution_time) <= nowMs() + 1)?.version;

  async function draw() {
    const version = wanted();
    when.textContent = t("{0} s after the origin", slider.valueAsNumber.toFixed(1));
    const isLast = version === versions.at(-1).version;
    map.showFinal(isLast ? finalMap.overlay : null);
    for (const [code, steps] of Object.entries(rises)) map.shake(code, steps.findLast(([ms]) => ms <= nowMs())?.[1] ?? null);
    if (version && !fetched.has(version)) fetched.set(version, api(`${path}/versions/${version}`));
    const event = await fetched.get(version);
    if (!isOpen || version !== wanted()) return;
    const expected = expectedSites(event);
    map.showExpected(expected);
    card.replaceChildren(event ? eventCard(event, expected, nowMs(), false, isLast ? clock.now() || Date.now() : nowMs()) : el("section", { className: "card" }, t("Not yet detected.")));
    if (event !== drawn) {
      if (event) map.showQuake(event); else map.hideQuake(id);
      residuals.replaceChildren(...(event ? [residualPlot(event.arrivals)] : []));
      drawn = event;
    }
  }

  async function load() {
    if (versions.length) return;
    const [last, all, stations] = await Promise.all([path, `${path}/versions`, `${path}/stations`].map((each) => api(each)));
    if (!isOpen || versions.length) return; // the route and the stream may both have asked
    [versions, originMs] = [all, Date.parse(last.origin_time)];
    slider.value = slider.max = (Date.parse(all.at(-1).solution_time) - originMs) / 1000;
    slider.oninput = draw;
    stations.forEach((station) => map.placeStation({ ...station, state: "listening", intensity: null, tilted: false }));
    const picked = new Set(last.arrivals.map((a) => a.code));
    map.frame([last, ...stations.filter((station) => picked.has(station.code))]);
    const key = el("h2", {}, t("Residuals"), ": ", el("span", { className: "p" }, "P"), ", ", el("span", { className: "s" }, "S"));
    const quakeml = el("a", { href: `fdsnws/event/1/query?includearrivals=true&eventid=${encodeURIComponent(id)}` }, "QuakeML");
    finalMap = finalMapPart(path, draw, () => {
      slider.value = slider.max;
      draw();
    });
    panel.replaceChildren(slider, when, card, ...finalMap.elements, key, residuals, ...waveformsPart(path, network, last.arrivals), el("p", {}, quakeml));
    await draw();
    rises = await api(`${path}/intensities`);
    await draw();
  }

  const timer = setInterval(() => versions.length && map.moveFronts(nowMs()), 60);
  return {
    load,
    close() {
      isOpen = false;
      finalMap?.close();
      clearInterval(timer);
      map.remove();
    },
  };
}

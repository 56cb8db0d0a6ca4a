// One station's page, with its live trace and its last day; and the page of one local detection.
import { detectionCard, stationLink } from "./cards.js";
import { api, el } from "./dom.js";
import { FACTS, factsOf } from "./fleet.js";
import { detectionsTable } from "./lists.js";
import { dayPlot, waveformPlot } from "./plots.js";
import { coordinates, t } from "./words.js";

// A trace costs its node power and bandwidth, so one that is left open stops by itself.
const LONGEST_TRACE_MS = 600_000;
const widthOf = (element) => Math.max(element.clientWidth, 300);

function tracePart(query) {
  const [button, said, plot] = [el("button"), el("p", { className: "faint", role: "status" }), el("div", { className: "trace" })];
  let run = null;

  function stop() {
    run = null;
    [button.textContent, said.textContent] = [t("Show the live trace"), ""];
  }

  async function follow() {
    const [mine, endMs] = [(run = {}), Date.now() + LONGEST_TRACE_MS];
    [button.textContent, said.textContent] = [t("Stop"), t("Asking the node…")];
    while (run === mine && Date.now() < endMs) {
      const trace = await api(`stations/trace?${query}`).catch((error) => ({ problem: error.message }));
      if (run !== mine) return;
      if (trace.gal) plot.replaceChildren(waveformPlot(trace, [], widthOf(plot), 70));
      if (trace.gal || trace.problem) said.textContent = trace.problem && t("There is no trace: {0}", trace.problem);
      await new Promise((resume) => setTimeout(resume, 500));
    }
    if (run === mine) stop();
  }

  button.onclick = () => (run ? stop() : follow());
  stop();
  return { elements: [el("h2", {}, t("Live trace")), button, said, plot], stop };
}

export function stationPage(page, clock, code) {
  const query = `code=${encodeURIComponent(code)}`;
  const [facts, day, list, trace] = [el("dl"), el("div"), el("div", { className: "scrolling" }), tracePart(query)];
  page.append(el("div", { className: "sheet narrow" },
    el("h1", {}, code), facts, trace.elements, el("h2", {}, t("The last day")), day, el("h2", {}, t("Local detections")), list));

  async function load() {
    const paths = [`stations?${query}`, `stations/day?${query}`, `detections?station=${encodeURIComponent(code)}&limit=50`];
    const [[station], peaks, detections] = await Promise.all(paths.map((path) => api(path)));
    if (!station) throw new Error(t("There is no such station."));
    const known = factsOf(station, clock).map((value, k) => [FACTS[k], value]).filter(([, value]) => !["", "–"].includes(value.textContent ?? value));
    if (station.lat !== null) known.push([t("Place"), coordinates(station)]);
    facts.replaceChildren(...known.map(([name, value]) => el("div", {}, el("dt", {}, name), el("dd", {}, value))));
    day.replaceChildren(dayPlot(peaks, widthOf(day)));
    list.replaceChildren(detections.length ? detectionsTable(detections) : el("p", {}, t("None yet.")));
  }

  const timer = setInterval(() => load().catch(() => {}), 15_000);
  return {
    load,
    detection: (each) => each.station === code && (each.version === 1 || !each.ongoing) && load(),
    close() {
      clearInterval(timer);
      trace.stop();
    },
  };
}

export function detectionPage(page, id) {
  const path = `detections/${encodeURIComponent(id)}`;
  const [card, plot, station] = [el("div"), el("div"), el("p")];
  page.append(el("div", { className: "sheet narrow" }, el("h1", {}, t("Local detection")), card, el("h2", {}, t("Waveform")), plot, station));
  let hasWaveform = false;

  async function load() {
    const [detection, [waveform]] = await Promise.all([api(path), api(`${path}/waveforms`)]);
    card.replaceChildren(detectionCard(detection));
    station.replaceChildren(t("Station"), ": ", stationLink(detection.station));
    hasWaveform = Boolean(waveform);
    if (!waveform) {
      plot.replaceChildren(el("p", { className: "faint" }, t("There is none yet. It is fetched when the shaking ends, if the node has kept one.")));
      return;
    }
    const picks = [["P", detection.p_time], ["S", detection.s_time]].filter(([, time]) => time).map(([phase, time]) => ({ code: waveform.code, phase, time }));
    const file = (ending, text) => el("a", { href: `api/v1/${path}/waveforms/${waveform.name}.${ending}` }, text);
    plot.replaceChildren(waveformPlot(waveform, picks, widthOf(plot), 70), el("p", {}, file("mseed", "miniSEED"), " · ", file("xml", "StationXML")));
  }

  const timer = setInterval(() => hasWaveform || load().catch(() => {}), 2000);
  return { load, close: () => clearInterval(timer) };
}

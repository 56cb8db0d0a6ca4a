// The page that lists past earthquakes and local detections.
import { direction, magnitudeOf, stationLink, tag } from "./cards.js";
import { api, el, fixed, table } from "./dom.js";
import { badge, rank } from "./intensity.js";
import { localTime, place, t } from "./words.js";

const MOST_ROWS = 300;

export function detectionsTable(detections) {
  const rows = detections.map((each) => [
    [el("a", { href: `#/detections/${each.id}` }, localTime(each.time)), tag(each)],
    badge(rank(each.intensity, each.mercalli)), stationLink(each.station), `${fixed(each.pga_gal, 1)} gal`,
    each.distance_km === null ? "–" : each.distance_is_limit ? `≤ ${each.distance_km + each.distance_error_km} km` : `${each.distance_km} km`,
    each.event && el("a", { href: `#/events/${encodeURIComponent(each.event)}` }, t("Located")),
  ]);
  return table([t("Local time"), t("Intensity"), t("Station"), "PGA", t("Distance"), ""], rows);
}

export function eventsPage(page, clock) {
  const sheet = page.appendChild(el("div", { className: "sheet" }, t("Connecting…")));
  async function load() {
    const [events, distant, local] = await Promise.all(["events", "distant", "detections"].map((path) => api(`${path}?limit=${MOST_ROWS}`)));
    const rows = events.map((event) => [
      el("a", { href: `#/events/${encodeURIComponent(event.id)}` }, localTime(event.origin_time)),
      event.withdrawn ? t("withdrawn") : magnitudeOf(event, clock.now() || Date.now()),
      place(event), `${fixed(event.depth_km, 0)} km`, event.n_stations,
    ]);
    sheet.replaceChildren(el("h1", {}, t("Earthquakes")),
      rows.length ? table(["Local time", "Magnitude", "Epicentre", "Depth", "Stations"].map((each) => t(each)), rows) : el("p", {}, t("None yet.")));
    if (distant.length) {
      const far = distant.map((each) => [localTime(each.arrival_time), direction(each), each.n_stations]);
      sheet.append(el("h2", {}, t("Too far away to locate")), table(["Local time", "Direction", "Stations"].map((each) => t(each)), far));
    }
    const unexplained = local.filter((each) => !each.event);
    if (unexplained.length) {
      sheet.append(el("h2", {}, t("Local detections")), el("p", { className: "faint" }, t("Shaking at one sensor. It may not have been an earthquake.")), detectionsTable(unexplained));
    }
  }
  const timer = setInterval(() => load().catch(() => {}), 15_000);
  const onNews = (each) => (each.version === 1 || each.withdrawn || each.ongoing === false) && load();
  return { load, distant: onNews, event: onNews, detection: onNews, close: () => clearInterval(timer) };
}

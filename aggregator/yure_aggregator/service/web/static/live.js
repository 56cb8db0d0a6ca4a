// The live page: the map, with what is shaking now beside it.
import { alertCard, detectionCard, distantCard, eventCard, isDrill } from "./cards.js";
import { api, el, fixed } from "./dom.js";
import { expectedSites, standing } from "./expected.js";
import { QuakeMap } from "./map.js";
import { preference } from "./preferences.js";
import { localTime, place, t } from "./words.js";

const SHOWN_MS = 600_000;
const MOST_DETECTIONS = 5;
const LOCATING_STATIONS = 3;

// Keep the newer of two versions of a thing. Returns whether that is the one given.
function keep(held, thing, number = "version") {
  const isNewer = !(thing[number] <= held.get(thing.id)?.[number]);
  if (isNewer) held.set(thing.id, thing);
  return isNewer;
}

export function livePage(page, network, clock) {
  const [board, panel] = [el("div", { className: "map" }), el("aside", { className: "panel" })];
  page.append(board, panel);
  const map = new QuakeMap(board, network);
  const [events, distant, detections, alerts] = [new Map(), new Map(), new Map(), new Map()];
  let [earlier, shown, isOpen, hasLoaded, drillId] = [null, "", true, false, null];

  function takeEvent(event) {
    if (isOpen && keep(events, event)) map.showQuake(event, true);
  }

  function takeTick({ stations, intensities }) {
    const before = map.stations.size;
    stations.forEach((station) => map.placeStation(station));
    for (const [code, intensity] of Object.entries(intensities)) map.shake(code, intensity);
    if (map.stations.size > before) map.frame();
  }

  function takeDrill(drill) {
    if (drill.id !== drillId) endDrill();
    drillId = drill.id;
    map.showDrillStations(drill.stations);
    drill.events.forEach(takeEvent);
    drill.alerts.forEach((alert) => keep(alerts, alert, "sequence"));
  }

  function endDrill() {
    for (const held of [events, alerts]) {
      for (const { id } of [...held.values()].filter(isDrill)) {
        held.delete(id);
        map.hideQuake(id);
      }
    }
    map.showDrillStations([]);
    drillId = null;
  }

  async function load() {
    const paths = ["stations", "events?limit=5", "distant?limit=5", "detections?limit=20", "alerts?limit=1000"];
    const [stations, recent, far, local, messages] = await Promise.all(paths.map((path) => api(path)));
    if (!isOpen) return;
    takeTick({ stations, intensities: {} });
    far.forEach((each) => keep(distant, each));
    local.forEach((each) => keep(detections, each));
    messages.forEach((each) => keep(alerts, each, "sequence"));
    earlier = recent.find((event) => !event.withdrawn);
    for (const { id, origin_time: time } of recent) {
      if (!(clock.now() - Date.parse(time) > SHOWN_MS)) takeEvent(await api(`events/${id}`));
    }
    hasLoaded = true;
  }

  function calm(isShaking) {
    const stations = [...map.stations.values()];
    const up = stations.filter((marker) => marker.state === "listening").length;
    const tilted = stations.filter((marker) => marker.isTilted).length;
    const link = earlier && el("a", { href: `#/events/${earlier.id}` }, `M${fixed(earlier.magnitude, 1)}, ${place(earlier)}, ${localTime(earlier.origin_time)}`);
    return el("section", { className: "card calm" },
      el("h1", {}, t(isShaking ? "No confirmed earthquake" : distant.size ? "No local earthquake now" : "No earthquake now")),
      el("p", { className: up ? "" : "bad" }, stations.length ? t("{0} of {1} {1|station is|stations are} listening.", up, stations.length) : t("No station yet, so none would be noticed.")),
      !stations.length && el("p", { className: "faint" }, t("Try `yure node --play demo`, `yure drill` or `yure feeds`.")),
      up > 0 && up < LOCATING_STATIONS && el("p", { className: "faint" }, t("That is too few to locate an earthquake, but any shaking will be shown.")),
      tilted > 0 && el("p", { className: "bad" }, t("{0} {0|sensor has|sensors have} fallen or tilted.", tilted)),
      link && el("p", {}, t("The last was "), link),
    );
  }

  function forgetOld(now) {
    for (const [id, event] of events) {
      if (now - Date.parse(event.origin_time) > (event.withdrawn ? SHOWN_MS / 10 : SHOWN_MS)) {
        earlier = event.withdrawn || isDrill(event) ? earlier : event;
        events.delete(id);
        map.hideQuake(id);
      }
    }
    for (const [id, alert] of alerts) if (now > Date.parse(alert.expires)) alerts.delete(id);
    for (const [id, each] of distant) if (now - Date.parse(each.arrival_time) > SHOWN_MS) distant.delete(id);
    for (const [id, each] of detections) if (now - Date.parse(each.end_time) > SHOWN_MS) detections.delete(id);
    if (drillId && !clock.isDrill()) {
      endDrill();
      map.frame();
    }
  }

  function cardsAt(now) {
    const largestFirst = [...events.values()].sort((a, b) => isDrill(a) - isDrill(b) || b.magnitude - a.magnitude);
    const expected = largestFirst.map((event) => expectedSites(event, alerts.values()));
    map.showExpected([...expected.flat(), ...standing(alerts.values()).map((a) => ({ ...a, code: a.site }))]);
    const urgency = (a) => [!isDrill(a), a.status !== "cancelled", a.site === preference("site")].reduce((sum, is) => 2 * sum + is, 0) * 10 + a.intensity;
    const local = [...detections.values()].filter((each) => !each.event).sort((a, b) => b.time.localeCompare(a.time));
    return [
      ...[...alerts.values()].sort((a, b) => urgency(b) - urgency(a)).map((alert) => alertCard(alert, now, events.get(alert.event))),
      ...largestFirst.map((event, k) => eventCard(event, expected[k], now, true)),
      ...local.slice(0, MOST_DETECTIONS).map((each) => detectionCard(each, true)),
      ...[...distant.values()].map(distantCard),
      ...(events.size || !clock.isLive() ? [] : [calm(local.length > 0)]),
    ];
  }

  function draw() {
    const now = clock.now();
    forgetOld(now);
    map.moveFronts(now);
    // Without the time, it cannot tell what is happening now from what is long past.
    const cards = hasLoaded && now ? cardsAt(now) : [];
    if (!cards.length) cards.push(el("section", { className: "card calm" }, el("h1", {}, t("Connecting…"))));
    const text = cards.map((card) => card.textContent).join();
    if (text !== shown && !panel.matches(":active")) panel.replaceChildren(...cards); // nor a link in mid-click
    shown = panel.matches(":active") ? shown : text;
  }

  // Stations that fall silent send no news of it.
  const timers = [setInterval(draw, 100), setInterval(() => load().catch(() => {}), 60_000)];
  map.frame();
  draw();
  return {
    load,
    showsAlerts: true,
    event: takeEvent,
    distant: (each) => keep(distant, each),
    detection: (each) => keep(detections, each),
    alert: (each) => keep(alerts, each, "sequence"),
    drill: takeDrill,
    tick: takeTick,
    close() {
      isOpen = false;
      timers.forEach(clearInterval);
      map.remove();
    },
  };
}

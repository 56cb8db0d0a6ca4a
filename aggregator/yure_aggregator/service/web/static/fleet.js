// The fleet page: each feed and each station, with those in trouble first.
import { stationLink } from "./cards.js";
import { api, el, fixed, table } from "./dom.js";
import { ago, t } from "./words.js";

const MOST_ROWS = 300;
const MOST_VERSIONS = 5;
const flag = (text, isBad) => el("span", { className: isBad ? "bad" : "" }, text);
const unit = (value, decimals, name) => (typeof value === "number" ? `${fixed(value, decimals)} ${name}` : "–");

// Its clock in words, and whether that is a cause for concern.
function clockOf({ state, clock, clock_error_ms: error, delay_s: delay, data_delay_s: feedDelay }) {
  if (clock === "unset") return [t("not set"), true];
  if (state === "wrong clock" && !(error > 2000)) return [t(delay < 0 ? "{0} s ahead" : "{0} s behind, or delayed", Math.abs(delay).toFixed(0)), true];
  if (feedDelay !== null && state === "listening") return [t("up to {0} s late", fixed(feedDelay, 1)), false];
  return error === null ? ["–", false] : [`± ${error} ms`, error > 100];
}

function isTroubled(station) {
  const { problem, update } = station.health;
  return station.state !== "listening" || clockOf(station)[1] || station.tilted || Boolean(problem || update);
}

// How many stations run each version, the commonest first. A version is followed by its back end.
function versionsOf(stations) {
  const counts = new Map();
  for (const { health } of stations) {
    const version = health.firmware?.split(" ")[0];
    if (version) counts.set(version, (counts.get(version) ?? 0) + 1);
  }
  const commonest = [...counts].sort((a, b) => b[1] - a[1]).slice(0, MOST_VERSIONS);
  const listed = commonest.map(([version, count]) => t("{0} on {1}", version, count)).join(", ");
  return listed && t(counts.size > MOST_VERSIONS ? "Firmware: {0}, and others." : "Firmware: {0}.", listed);
}

function problemsOf(station) {
  const { problem, update } = station.health;
  const problems = [station.tilted && t("fallen or tilted"), problem, update && t("update {0}", update), station.lat === null && t("no coordinates")];
  return problems.filter(Boolean).join("; ");
}

export const FACTS = ["State", "Last seen", "Clock", "Noise", "Firmware or feed", "Sensor", "Wi-Fi", "Problem"].map((each) => t(each));

export function factsOf(station, clock) {
  return [
    flag(t(station.state), station.state !== "listening"),
    station.last_seen ? ago((clock.now() || Date.now()) - Date.parse(station.last_seen)) : t("never"),
    flag(...clockOf(station)),
    unit(station.health.noise_gal, station.health.noise_gal < 0.1 ? 3 : 2, "gal"),
    station.health.firmware ?? station.health.feed ?? "–",
    station.played ? t("a played record") : station.health.sensor ?? "–",
    unit(station.health.rssi_dbm, 0, "dBm"),
    flag(problemsOf(station), true),
  ];
}

export function fleetPage(page, clock) {
  const search = el("input", { type: "search", placeholder: t("Find a station"), ariaLabel: t("Find a station") });
  const [count, versions, feeds, list] = [el("p", {}, t("Connecting…")), el("p"), el("div", { className: "feeds" }), el("div")];
  page.append(el("div", { className: "sheet" }, el("h1", {}, t("Fleet")), count, versions, feeds, search, list));
  let stations = [];

  function draw() {
    const found = stations.filter(({ code }) => code.toLowerCase().includes(search.value.toLowerCase()));
    const rows = found.slice(0, MOST_ROWS).map((station) => [stationLink(station.code), ...factsOf(station, clock)]);
    const [up, troubled] = [stations.filter(({ state }) => state === "listening").length, stations.filter(isTroubled).length];
    count.textContent = [
      t("{0} of {1} {1|station is|stations are} listening.", up, stations.length),
      troubled ? t("Those in trouble come first: {0}.", troubled) : t("None is in trouble."),
      found.length > MOST_ROWS ? t("The first {0} are shown.", MOST_ROWS) : "",
    ].join(" ");
    versions.textContent = versionsOf(stations);
    list.replaceChildren(table([t("Station"), ...FACTS], rows));
  }

  function showFeeds(health) {
    const rows = (health.feeds ?? []).map((feed) => [feed.name, `${feed.streaming} / ${feed.stations}`, unit(feed.delay_s, 1, "s"), flag(feed.problem, true)]);
    if (rows.length) feeds.replaceChildren(table(["Feed", "Stations", "Delay", "Problem"].map((each) => t(each)), rows));
  }

  async function load() {
    stations = (await api("stations")).sort((a, b) => isTroubled(b) - isTroubled(a));
    draw();
  }

  search.oninput = draw;
  const timer = setInterval(() => load().catch(() => {}), 10_000);
  return { load, health: showFeeds, close: () => clearInterval(timer) };
}

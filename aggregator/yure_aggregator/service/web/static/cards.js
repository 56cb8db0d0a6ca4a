// An earthquake, a distant earthquake, a local detection and an alert in words.
import { el, fixed, table } from "./dom.js";
import { badge, inWords, onOtherScale, rank, reported, scale } from "./intensity.js";
import { coordinates, place, t, zonedTime } from "./words.js";

const POINTS = ["north", "north-east", "east", "south-east", "south", "south-west", "west", "north-west"];

export function isDrill(thing) {
  return thing.id.startsWith("drill-");
}

export function tag(thing) {
  return thing.exercise && el("span", { className: "tag" }, t(isDrill(thing) ? "DRILL" : "EXERCISE"));
}

export function stationLink(code) {
  return el("a", { href: `#/stations/${encodeURIComponent(code)}` }, code);
}

export function untilS(seconds) {
  return seconds > 0 ? t("S wave in {0} s", Math.ceil(seconds)) : t("S wave has passed");
}

// A magnitude may grow until the longest likely rupture is over and its waves have been measured.
function isProvisional({ magnitude, magnitude_method: method = "displacement", origin_time: origin }, nowMs) {
  const settlingS = 60 + 2 * Math.min(10 ** (0.5 * (magnitude - 4)), 400);
  return !["displacement", "extent"].includes(method) || !(nowMs - Date.parse(origin) > 1000 * settlingS);
}

export function magnitudeOf(event, nowMs) {
  return [`M${fixed(event.magnitude, 1)}`, isProvisional(event, nowMs) && el("small", { className: "provisional" }, ` ${t("provisional")}`)];
}

function faultInWords({ fault, rupture }) {
  const strike = fault.resolved ? t("strike {0}° ± {1}", fixed(fault.strike_deg, 0), fixed(fault.strike_sigma_deg, 0)) : t("strike unresolved");
  const area = rupture ? `, ${Math.round(rupture.area_km2).toLocaleString("en")} km²` : "";
  return t("Fault {0} km long, {1}", fixed(fault.length_km, 0), strike + area);
}

// `expected` are the forecast's sites, with the intensity to show for each. The magnitude is
// called provisional if it still was at `judgedMs`.
export function eventCard(event, expected, nowMs, isLinked, judgedMs = nowMs) {
  const ageS = (nowMs - Date.parse(event.solution_time)) / 1000;
  const sites = [...expected].sort((a, b) => b.intensity - a.intensity).slice(0, 8);
  const rows = sites.map((site) => [
    site.code, badge(rank(site.intensity, site.mercalli)), onOtherScale(site),
    site.seconds_until_s > ageS ? untilS(site.seconds_until_s - ageS) : t("S has passed"),
  ]);
  const scales = scale.isMercalli ? ["Mercalli", "JMA"] : ["JMA", "Mercalli"];
  return el("section", { className: "card event" },
    el("h1", { className: event.withdrawn ? "withdrawn" : "" }, magnitudeOf(event, judgedMs), tag(event)),
    event.withdrawn && el("p", { className: "bad" }, t("Withdrawn")),
    el("p", { className: "place" }, place(event)),
    el("p", {}, zonedTime(event.origin_time)),
    el("p", {}, t("{0} ± {1} km, {2} km deep", coordinates(event), fixed(event.ellipse.major_km, 1), fixed(event.depth_km, 0))),
    event.fault && el("p", {}, faultInWords(event)),
    rows.length > 0 && table([t("Site"), ...scales.map((name) => t(name)), ""], rows),
    el("p", { className: "faint" }, t("{0} {0|station|stations}, version {1}", event.n_stations, event.version), " ",
      isLinked && !isDrill(event) && el("a", { href: `#/events/${encodeURIComponent(event.id)}` }, t("Details"))),
  );
}

export function direction({ back_azimuth_deg: azimuth, back_azimuth_error_deg: error }) {
  if (azimuth === null) return t("Direction unknown");
  return t("From the {0} ({1})", t(POINTS[Math.round(azimuth / 45) % 8]), `${Math.round(azimuth) % 360}°${error === null ? "" : ` ± ${fixed(error, 0)}`}`);
}

export function distantCard(distant) {
  const arrow = el("span", { className: "bearing", ariaHidden: "true", title: t("Towards the earthquake") }, "↑");
  arrow.style.rotate = `${distant.back_azimuth_deg}deg`;
  return el("section", { className: "card distant" },
    el("h1", {}, t("Distant earthquake"), tag(distant)),
    el("p", {}, distant.back_azimuth_deg !== null && arrow, direction(distant)),
    el("p", {}, t("Arrived {0}", zonedTime(distant.arrival_time))),
    el("p", { className: "faint" }, t("{0} stations. It is too far away to locate or size.", distant.n_stations)),
  );
}

export function detectionCard(detection, isLinked) {
  const { distance_km: km, distance_error_km: errorKm, event } = detection;
  return el("section", { className: "card detection" },
    badge(rank(detection.intensity, detection.mercalli)),
    el("div", {},
      el("strong", {}, t(detection.ongoing ? "Shaking at {0}" : "{0} shook", detection.station)), tag(detection),
      el("div", {}, zonedTime(detection.time)),
      el("div", {}, scale.isMercalli ? inWords(detection) : t("JMA intensity {0}", reported(detection.intensity)), `, ${fixed(detection.pga_gal, 1)} gal`),
      km !== null && el("div", {}, detection.distance_is_limit
        ? t("If an earthquake, a large one within about {0} km", km + errorKm)
        : t("If an earthquake, {0} ± {1} km away, by S minus P", km, errorKm)),
      detection.clipped && el("div", { className: "bad" }, t("The sensor clipped, so this is too low.")),
      detection.tilted && el("div", { className: "bad" }, t("The sensor fell or tilted.")),
      el("div", { className: "faint" },
        event ? el("a", { href: `#/events/${encodeURIComponent(event)}` }, t("The network located an earthquake at that time.")) : t("A local detection by one sensor. It may not be an earthquake."),
        " ", isLinked && el("a", { href: `#/detections/${detection.id}` }, t("Details"))),
    ),
  );
}

// An alert that an older release stored has no probability.
function chance({ probability, rule_intensity: level, rule_mercalli: mercalli }) {
  if (typeof probability !== "number" || typeof level !== "number") return null;
  const rule = typeof mercalli === "number" ? t("Mercalli {0}", mercalli) : t("JMA intensity {0}", level);
  const words = probability > 0.99 ? t("Over 99% chance of {0} or more", rule) : t("{0}% chance of {1} or more", Math.round(100 * probability), rule);
  return el("div", { className: "faint" }, words);
}

// Its `event` may have a later magnitude and epicentre than the alert's last message.
export function alertCard(alert, nowMs, event = alert) {
  const stands = alert.status !== "cancelled";
  const words = stands ? untilS((Date.parse(alert.s_wave_time) - nowMs) / 1000) : t("Alert cancelled");
  const other = !scale.isMercalli && typeof alert.mercalli === "number" && el("div", { className: "faint" }, t("Mercalli {0} expected", onOtherScale(alert)));
  return el("section", { className: `card alert ${alert.status}` },
    stands && badge(rank(alert.intensity, alert.mercalli)),
    el("div", {},
      el("strong", {}, alert.site), tag(alert),
      el("div", { className: "countdown" }, words),
      stands && el("div", { className: "source" }, el("strong", {}, magnitudeOf(event, nowMs)), " · ", place(event)),
      stands && other, stands && chance(alert)),
  );
}

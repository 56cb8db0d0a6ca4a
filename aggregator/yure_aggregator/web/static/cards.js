// An earthquake and an alert in words.
import { el, fixed, table, utc } from "./dom.js";
import { badge, rank } from "./intensity.js";

function tag(thing) {
  return thing.exercise && el("span", { className: "tag" }, "EXERCISE");
}

function untilS(seconds) {
  return seconds > 0 ? `S wave in ${Math.ceil(seconds)} s` : "S wave has passed";
}

export function place({ lat, lon }) {
  return `${Math.abs(lat).toFixed(2)}°${lat < 0 ? "S" : "N"} ${Math.abs(lon).toFixed(2)}°${lon < 0 ? "W" : "E"}`;
}

function faultInWords({ fault, rupture }) {
  const strike = fault.resolved ? `strike ${fixed(fault.strike_deg, 0)}° ± ${fixed(fault.strike_sigma_deg, 0)}` : "strike unresolved";
  const area = rupture ? `, ${Math.round(rupture.area_km2).toLocaleString("en")} km²` : "";
  return `Fault ${fixed(fault.length_km, 0)} km long, ${strike}${area}`;
}

export function eventCard(event, nowMs, isLinked) {
  const isEarly = !["displacement", "extent"].includes(event.magnitude_method);
  const ageS = (nowMs - Date.parse(event.solution_time)) / 1000;
  const sites = [...(event.forecast?.sites ?? [])].sort((a, b) => b.intensity - a.intensity).slice(0, 8);
  const rows = sites.map((site) => [site.code, badge(rank(site.intensity)), site.seconds_until_s > ageS ? untilS(site.seconds_until_s - ageS) : "S has passed"]);
  return el("section", { className: "card event" },
    el("h1", { className: event.withdrawn ? "withdrawn" : "" }, `M${fixed(event.magnitude, 1)}${isEarly ? "?" : ""}`, tag(event)),
    event.withdrawn && el("p", { className: "bad" }, "Withdrawn"),
    el("p", {}, `${place(event)} ± ${fixed(event.ellipse.major_km, 1)} km, ${fixed(event.depth_km, 0)} km deep`),
    el("p", {}, `${utc(event.origin_time)} UTC`),
    event.fault && el("p", {}, faultInWords(event)),
    rows.length > 0 && table(["Site", "Expected", ""], rows),
    el("p", { className: "faint" }, `${event.n_stations} stations, version ${event.version} `,
      isLinked && el("a", { href: `#/events/${encodeURIComponent(event.id)}` }, "Details")),
  );
}

export function alertCard(alert, nowMs) {
  const stands = alert.status !== "cancelled";
  const words = stands ? untilS((Date.parse(alert.s_wave_time) - nowMs) / 1000) : "Alert cancelled";
  return el("section", { className: `card alert ${alert.status}` },
    stands && badge(rank(alert.intensity)),
    el("div", {}, el("strong", {}, alert.site), tag(alert), el("div", {}, words)),
  );
}

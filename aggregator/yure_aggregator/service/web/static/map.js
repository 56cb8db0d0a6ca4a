// The map: stations, warned sites, and each earthquake as one of its versions has it.
import { Coast } from "./coast.js";
import { api, el } from "./dom.js";
import { DotCanvas, styleDot } from "./dots.js";
import { followMappedFaults } from "./faults.js";
import { badge, inWords, rank, reported, scale } from "./intensity.js";
import { shakingOverlay } from "./shaking.js";
import { ellipse } from "./sphere.js";
import { followTowns } from "./towns.js";
import { t } from "./words.js";

const FRONTS = { P: "#1769c4", S: "#d1261c" };
const INK = "#1d2430";
// With more stations than this in view, their dots are too close for numbers.
const CROWDED = 400;
const travelTimes = new Map();

function timesAt(depthKm) {
  const key = Math.max(0, 2 * Math.round(depthKm / 2));
  if (!travelTimes.has(key)) {
    travelTimes.set(key, null);
    api(`travel-times?depth_km=${key}`).then(
      (times) => travelTimes.set(key, times),
      () => travelTimes.delete(key),
    );
  }
  return travelTimes.get(key);
}

function frontKm(times, phase, seconds) {
  const next = times[phase].findIndex((each) => each > seconds);
  if (next < 1) return 0;
  const [before, after] = times[phase].slice(next - 1);
  return times.km[next - 1] + ((seconds - before) / (after - before)) * (times.km[1] - times.km[0]);
}

function legend(hasFaults) {
  const keys = [el("b", { className: "p" }, "○ P "), el("b", { className: "s" }, "○ S "), `✕ ${t("epicentre")} ━ ${t("fault")} ▼ ${t("site")} `, el("b", { className: "tilted" }, "⊘"), ` ${t("tilted")}`];
  if (hasFaults) keys.push(el("span", { className: "mapped" }, ` ─ ${t("mapped")}`));
  const box = el("div", { className: "legend" }, el("div", {}, scale.names.map((_, k) => badge(k))), el("div", { className: "signs" }, keys));
  return Object.assign(L.control({ position: "bottomleft" }), { onAdd: () => box });
}

export class QuakeMap {
  constructor(element, { sites, has_faults: hasFaults }) {
    this.map = L.map(element, { minZoom: 1, maxZoom: 13, zoomSnap: 0.25, zoomAnimation: false });
    this.map.setView([20, 0], 2).attributionControl.setPrefix("Leaflet · GSHHG · GeoNames");
    this.map.createPane("shaking").style.zIndex = 300;
    this.map.createPane("faults").style.zIndex = 350;
    this.map.createPane("towns").style.zIndex = 380;
    this.map.createPane("quakes").style.zIndex = 450;
    this.map.getPane("quakes").style.pointerEvents = "none";
    this.canvas = new DotCanvas();
    this.stations = new Map();
    this.drillDots = new Map();
    this.quakes = new Map();
    this.isSteered = false;
    for (const name of ["pointerdown", "wheel", "keydown"]) {
      element.addEventListener(name, () => (this.isSteered = true), { passive: true });
    }
    new Coast().addTo(this.map);
    followTowns(this.map);
    this.map.on("moveend", () => this.#restyleDots());
    if (hasFaults) followMappedFaults(this.map);
    legend(hasFaults).addTo(this.map);
    L.control.scale({ imperial: false, position: "topright" }).addTo(this.map);
    // A site's mark points at its place from above, and leaves room for a sensor there.
    this.sites = new Map(sites.map((site) => [site.name, this.#mark(site, "▼", 16, "site", [8, 24]).bindTooltip(el("span", {}, site.name))]));
    this.sites.forEach((marker) => marker.addTo(this.map));
  }

  // Longitudes are kept within half a turn of the first, so that the date line splits nothing.
  #place({ lat, lon }) {
    this.middle ??= lon;
    return { lat, lon: lon + 360 * Math.round((this.middle - lon) / 360) };
  }

  #mark(where, sign, size, className, iconAnchor) {
    const html = el("div", {}, sign);
    html.style.cssText = `font: 700 ${size}px/${size}px sans-serif; text-align: center; text-shadow: 0 0 3px #fff, 0 0 3px #fff`;
    const icon = L.divIcon({ html, className, iconSize: [size, size], iconAnchor });
    return L.marker(this.#place(where), { icon, keyboard: false });
  }

  // Show these places, or else all that is on the map, unless the user has moved the map.
  frame(places = null) {
    const markers = [...this.stations.values(), ...this.sites.values(), ...this.drillDots.values()];
    const all = [...markers.map((each) => each.getLatLng()), ...[...this.quakes.values()].map(({ centre }) => centre)];
    const points = places?.map((each) => this.#place(each)) ?? all;
    if (points.length && !this.isSteered) {
      this.map.fitBounds(L.latLngBounds(points), { padding: [36, 36], maxZoom: points.length > 2 ? 10 : 9, animate: false });
    }
  }

  #dot() {
    return L.circleMarker([0, 0], { renderer: this.canvas, weight: 1, fillOpacity: 1 });
  }

  #restyleDots() {
    const view = this.map.getBounds();
    this.isCrowded = [...this.stations.values()].filter((dot) => view.contains(dot.getLatLng())).length > CROWDED;
    this.stations.forEach((dot) => styleDot(dot, this.isCrowded));
  }

  // A drill's stations are its own, each given as [code, lat, lon, intensity]. With none, they go.
  showDrillStations(stations) {
    if (!stations.length) {
      this.drillDots.forEach((dot) => dot.remove());
      this.drillDots.clear();
    }
    const before = this.drillDots.size;
    for (const [code, lat, lon, intensity] of stations) {
      if (!this.drillDots.has(code)) this.drillDots.set(code, this.#dot().setLatLng(this.#place({ lat, lon })).addTo(this.map));
      styleDot(Object.assign(this.drillDots.get(code), { state: "listening", intensity }), stations.length > CROWDED);
    }
    if (this.drillDots.size > before) this.frame();
  }

  placeStation(station) {
    if (station.lat === null || station.lon === null) return;
    if (!this.stations.has(station.code)) {
      const marker = this.#dot();
      const level = () => (scale.isMercalli ? inWords(marker) : reported(marker.intensity));
      marker.bindTooltip(() => el("span", {}, `${station.code}: ${marker.intensity === null ? t(marker.state) : level()}`));
      marker.on("click", () => (location.hash = `#/stations/${encodeURIComponent(station.code)}`));
      this.stations.set(station.code, marker.addTo(this.map));
    }
    const marker = this.stations.get(station.code).setLatLng(this.#place(station));
    Object.assign(marker, { state: station.state, isTilted: station.tilted });
    marker.flag?.remove();
    if (station.tilted) {
      marker.flag = this.#mark(station, "⊘", 20, "tilted").bindTooltip(el("span", {}, `${station.code}: ${t("fallen or tilted")}`)).addTo(this.map);
    }
    this.shake(station.code, station.intensity);
  }

  shake(code, intensity) {
    const marker = this.stations.get(code);
    if (!marker) return;
    marker.intensity = intensity;
    styleDot(marker, this.isCrowded);
  }

  // Mark each site with its class. Of several earthquakes, the one that shakes it most counts.
  showExpected(sites) {
    const ranks = new Map();
    for (const { code, intensity, mercalli } of sites) ranks.set(code, Math.max(rank(intensity, mercalli), ranks.get(code) ?? 0));
    for (const [name, marker] of this.sites) {
      if (marker.rank === ranks.get(name)) continue;
      marker.rank = ranks.get(name);
      marker.options.icon.options.html.replaceChildren(...(ranks.has(name) ? [badge(marker.rank)] : []), "▼");
    }
  }

  // With `isFollowed`, the view is widened if it does not hold the epicentre.
  showQuake(event, isFollowed = false) {
    const last = this.quakes.get(event.id);
    this.hideQuake(event.id);
    if (event.withdrawn) return;
    const centre = this.#place(event);
    const line = (points, className, style) => L.polyline(points, { pane: "quakes", interactive: false, color: INK, className, ...style });
    const { major_km: major, minor_km: minor, azimuth_deg: azimuth } = event.ellipse;
    const layers = [this.#mark(event, "✕", 24, "epicentre"), line(ellipse(centre, major, minor, azimuth), "ellipse", { weight: 1.5 })];
    if (event.forecast) layers.push(shakingOverlay(event.forecast.intensity, centre));
    for (const [ring] of event.rupture?.outline.coordinates ?? []) {
      const points = ring.map(([lon, lat]) => this.#place({ lat, lon }));
      layers.push(line(points, "rupture", { weight: 1.5, fill: true, fillOpacity: 0.18 }));
    }
    if (event.fault) {
      // An older release stored only the ends.
      const trace = (event.fault.trace ?? event.fault.ends).map(([lat, lon]) => this.#place({ lat, lon }));
      layers.push(line(trace, "fault", { weight: 4, dashArray: event.fault.resolved ? null : "4 8" }));
    }
    const fronts = Object.entries(FRONTS).map(([phase, color]) => [phase, line([], `front-${phase}`, { color, weight: 2 })]);
    const group = L.layerGroup([...layers, ...fronts.map(([, front]) => front)]).addTo(this.map);
    this.quakes.set(event.id, { event, centre, fronts, group, times: last?.times });
    if (isFollowed && !this.map.getBounds().pad(-0.04).contains(centre)) this.frame();
  }

  // A final shaking map takes the place of the forecast. With null, the forecast is shown again.
  showFinal(overlay) {
    if (overlay === this.final) return;
    this.final?.remove();
    this.final = overlay;
    this.map.getPane("shaking").classList.toggle("has-final", Boolean(overlay));
    if (!overlay) return;
    const bounds = overlay.getBounds();
    const middle = bounds.getCenter().lng;
    const turn = this.#place({ lat: 0, lon: middle }).lon - middle;
    overlay.setBounds(L.latLngBounds([bounds.getSouth(), bounds.getWest() + turn], [bounds.getNorth(), bounds.getEast() + turn])).addTo(this.map);
  }

  hideQuake(id) {
    this.quakes.get(id)?.group.remove();
    this.quakes.delete(id);
  }

  moveFronts(nowMs) {
    for (const quake of this.quakes.values()) {
      quake.times = timesAt(quake.event.depth_km) ?? quake.times;
      const seconds = (nowMs - Date.parse(quake.event.origin_time)) / 1000;
      for (const [phase, front] of quake.times ? quake.fronts : []) {
        const km = frontKm(quake.times, phase, seconds);
        front.setLatLngs(km ? ellipse(quake.centre, km) : []);
      }
    }
  }

  remove() {
    this.canvas._redraw = () => {}; // Leaflet 1.9 may leave a redraw pending on a removed map
    this.map.remove();
  }
}

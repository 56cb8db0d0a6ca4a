// The names of the largest towns in view, as many as fit, fetched again as the map moves.
import { api, el } from "./dom.js";
import { language } from "./words.js";

// In pixels: the room that a name keeps round it.
const [ACROSS, DOWN] = [40, 34];

export function followTowns(map) {
  const labels = L.layerGroup().addTo(map);
  let asked = 0;
  map.on("unload", () => asked++);
  map.on("moveend", async () => {
    const [mine, box, middle] = [++asked, map.getBounds(), map.getCenter().lng];
    const west = ((box.getWest() % 360) + 360) % 360;
    const edges = { west, east: west + Math.min(box.getEast() - box.getWest(), 360), south: Math.max(box.getSouth(), -90), north: Math.min(box.getNorth(), 90) };
    const towns = await api(`towns?${new URLSearchParams(edges)}`).catch(() => []);
    if (mine !== asked) return;
    labels.clearLayers();
    const taken = [];
    for (const town of towns) {
      const name = language === "ja" ? town.name_ja : town.name;
      const at = L.latLng(town.lat, town.lon + 360 * Math.round((middle - town.lon) / 360));
      const { x, y } = map.latLngToContainerPoint(at);
      const room = L.bounds([x - ACROSS / 2, y - DOWN / 2], [x + name.length * (name === town.name ? 7 : 12) + ACROSS / 2, y + DOWN / 2]);
      if (taken.some((other) => other.intersects(room))) continue;
      taken.push(room);
      const icon = L.divIcon({ html: el("span", {}, name), className: "town", iconSize: [4, 4] });
      labels.addLayer(L.marker(at, { icon, pane: "towns", interactive: false, keyboard: false }));
    }
  });
}

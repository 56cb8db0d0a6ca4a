// Land, water and borders, drawn tile by tile from the server's own data.
import { api } from "./dom.js";

const [LAND, WATER, SHORE] = ["#f7f5ef", "#dcebf5", "#8fa3b3"];
const BORDERS = { states: { strokeStyle: "#cdbfc9", lineWidth: 1 }, countries: { strokeStyle: "#a48b9f", lineWidth: 1.5 } };
const MOST_ZOOM = 8;
const fetched = new Map();

function lines(kind, { x, y, z }) {
  const finer = Math.max(z - MOST_ZOOM, 0);
  const path = `${kind}/${z - finer}/${x >> finer}/${y >> finer}`;
  if (!fetched.has(path)) fetched.set(path, api(path).catch(() => fetched.delete(path) && []));
  return fetched.get(path);
}

export const Coast = L.GridLayer.extend({
  createTile(tile, done) {
    const canvas = document.createElement("canvas");
    const scale = Math.ceil(devicePixelRatio);
    canvas.width = canvas.height = 256 * scale;
    const pen = canvas.getContext("2d");
    pen.scale(scale, scale);
    pen.strokeStyle = SHORE;
    function trace(points) {
      pen.beginPath();
      for (const [lon, lat] of points) {
        const point = L.CRS.EPSG3857.latLngToPoint(L.latLng(lat, lon), tile.z);
        pen.lineTo(point.x - 256 * tile.x, point.y - 256 * tile.y);
      }
    }
    Promise.all([lines("coast", tile), lines("borders", tile)]).then(([rings, borders]) => {
      for (const [isLand, ring] of rings) {
        trace(ring);
        pen.fillStyle = isLand ? LAND : WATER;
        pen.fill();
        pen.stroke();
      }
      for (const [kind, style] of Object.entries(BORDERS)) {
        Object.assign(pen, style);
        for (const line of borders[kind] ?? []) {
          trace(line);
          pen.stroke();
        }
      }
      done(null, canvas);
    });
    return canvas;
  },
});

// Grids of shaking as pictures on the map.
import { rank, scale } from "./intensity.js";
import { ellipse, toKm } from "./sphere.js";
import { t } from "./words.js";

const MOST_LAT = 85; // the map's projection ends here

function interpolate(values, x, y) {
  const [i, j] = [Math.floor(x), Math.floor(y)];
  const along = (row) => row[i] + (x - i) * (row[i + 1] - row[i]);
  return along(values[j]) + (y - j) * (along(values[j + 1]) - along(values[j]));
}

// `paint` takes a latitude and a longitude, and gives an index of `colours` and an opacity, or nothing.
function picture(bounds, pixels, colours, paint) {
  const rgb = colours.map((hex) => [1, 3, 5].map((at) => parseInt(hex.slice(at, at + 2), 16)));
  const projection = L.Projection.SphericalMercator;
  const [from, to] = [bounds.getNorthWest(), bounds.getSouthEast()].map((p) => projection.project(p));
  const image = new ImageData(pixels, pixels);
  for (let k = 0; k < pixels * pixels; k++) {
    const share = L.point((k % pixels) + 0.5, Math.floor(k / pixels) + 0.5).divideBy(pixels);
    const { lat, lng } = projection.unproject(from.add(to.subtract(from).scaleBy(share)));
    const painted = paint(lat, lng);
    if (painted) image.data.set([...rgb[painted[0]], 255 * painted[1]], 4 * k);
  }
  const canvas = Object.assign(document.createElement("canvas"), { width: pixels, height: pixels });
  canvas.getContext("2d").putImageData(image, 0, 0);
  return canvas.toDataURL();
}

// A forecast's grid. It fades out towards its edge.
export function shakingOverlay(grid, centre) {
  const bounds = L.latLngBounds(ellipse(centre, grid.half_km));
  const cells = (km) => ((km / grid.half_km + 1) / 2) * (grid.values.length - 1);
  const url = picture(bounds, 240, scale.colours, (lat, lon) => {
    const [east, north] = toKm(centre, lat, lon);
    const inside = 1 - Math.hypot(east, north) / grid.half_km;
    const index = inside > 0 ? rank(interpolate(grid.values, cells(east), cells(north))) : 0;
    return index && [index, Math.min(1, 8 * inside)];
  });
  const options = { opacity: 0.33, pane: "shaking", className: "shaking", alt: t("Expected intensity") };
  return L.imageOverlay(url, bounds, options);
}

// One layer of a final shaking map, whose rows and columns are even in latitude and longitude.
export function gridOverlay({ south, north, west, east, rows, columns }, { name, values, levels, colours }) {
  const bounds = L.latLngBounds([Math.max(south, -MOST_LAT), west], [Math.min(north, MOST_LAT), east]);
  const url = picture(bounds, 480, colours, (lat, lon) => {
    const [x, y] = [(lon - west) / (east - west), (lat - south) / (north - south)];
    if (!(x >= 0 && x < 1 && y >= 0 && y < 1)) return null;
    const value = interpolate(values, x * (columns - 1), y * (rows - 1));
    return [levels.filter((level) => value >= level).length, 1];
  });
  return L.imageOverlay(url, bounds, { opacity: 0.5, pane: "shaking", className: "final-shaking", alt: name });
}

// Plots of residuals, of waveforms, and of a station's last day.
import { svg } from "./dom.js";
import { rank, scale } from "./intensity.js";
import { localTime, t } from "./words.js";

const COLOURS = { P: "#1769c4", S: "#d1261c" };
const [WIDTH, LEFT, RIGHT] = [350, 38, 342];

function label(x, y, text, anchor = "middle") {
  return svg("text", { x, y, "text-anchor": anchor }, text);
}

export function residualPlot(arrivals) {
  const farthest = 10 * Math.ceil(Math.max(...arrivals.map((a) => a.distance_km), 1) / 10);
  const widest = Math.ceil(2 * Math.max(...arrivals.map((a) => Math.abs(a.residual_s)), 0.1)) / 2;
  const x = (km) => LEFT + ((RIGHT - LEFT) * km) / farthest;
  const y = (seconds) => 70 - (60 * seconds) / widest;
  return svg("svg", { class: "plot residuals", viewBox: `0 0 ${WIDTH} 152`, role: "img", "aria-label": t("Residuals by distance") },
    [-widest, 0, widest].flatMap((s) => [
      svg("line", { x1: LEFT, x2: RIGHT, y1: y(s), y2: y(s), stroke: "#d9dee5" }),
      label(LEFT - 4, y(s) + 4, `${s} s`, "end"),
    ]),
    label(LEFT, 146, "0"), label(x(farthest / 2), 146, `${farthest / 2}`), label(RIGHT, 146, `${farthest} km`, "end"),
    arrivals.map((a) => svg("circle",
      { cx: x(a.distance_km), cy: y(a.residual_s), r: 3, fill: COLOURS[a.phase], opacity: 0.3 + 0.7 * a.weight },
      svg("title", {}, `${a.code} ${a.phase}: ${a.residual_s} s`))),
  );
}

// `rowHeight` is that of one component, in the same pixels as `width`.
export function waveformPlot(waveform, arrivals, width = WIDTH, rowHeight = 32) {
  const peak = Math.max(...waveform.gal.flat(2).map(Math.abs), 1e-5);
  const [right, bottom, startMs] = [width - 8, 3 * rowHeight + 12, Date.parse(waveform.start_time)];
  const x = (share) => LEFT + (right - LEFT) * share;
  const traces = waveform.gal.flatMap((parts, row) => {
    const y = (gal) => 8 + rowHeight * (row + 0.5 - (0.55 * gal) / peak);
    const strokes = parts.map((part, k) => (part ? `${parts[k - 1] ? "L" : "M"}${x(k / parts.length).toFixed(1)} ${y(part[0]).toFixed(1)}V${y(part[1]).toFixed(1)}` : ""));
    return [svg("path", { d: strokes.join(""), stroke: "#1d2430", "stroke-width": 0.6, fill: "none" }), label(LEFT - 4, y(0) + 4, t(["H1", "H2", "Up"][row]), "end")];
  });
  const picks = arrivals.filter((a) => a.code === waveform.code).flatMap((a) => {
    const at = x((Date.parse(a.time) - startMs) / 1000 / waveform.duration_s);
    return [svg("line", { x1: at, x2: at, y1: 2, y2: bottom, stroke: COLOURS[a.phase] }), label(at - 3, 10, a.phase, "end")];
  });
  const span = t("{0} s, to {1}", waveform.duration_s.toFixed(0), localTime(startMs + 1000 * waveform.duration_s).slice(11));
  return svg("svg", { class: "plot waveform", viewBox: `0 0 ${width} ${bottom + 16}`, role: "img", "aria-label": t("Three components") },
    traces, picks, label(LEFT, bottom + 12, t("peak {0} gal", Number(peak.toPrecision(3))), "start"), label(right, bottom + 12, span, "end"));
}

// A bar for each step, on a logarithmic scale and in the colour of its intensity.
export function dayPlot({ start_ms: startMs, step_ms: stepMs, peaks }, width) {
  const logs = peaks.filter(Boolean).map(([, gal]) => Math.log10(Math.max(gal, 1e-4)));
  const [low, high] = [Math.floor(Math.min(...logs, 0) - 0.2), Math.ceil(Math.max(...logs, 1))];
  const [left, title] = [LEFT + 22, t("Peak acceleration in each five minutes")];
  const x = (step) => left + ((width - 8 - left) * step) / peaks.length;
  const y = (gal) => 140 - (116 * (Math.log10(Math.max(gal, 1e-4)) - low)) / (high - low);
  const decades = Array.from({ length: high - low + 1 }, (_, k) => Number(`1e${low + k}`)).flatMap((gal) => [
    svg("line", { x1: left, x2: x(peaks.length), y1: y(gal), y2: y(gal), stroke: "#d9dee5" }), label(left - 4, y(gal) + 4, `${gal} gal`, "end"),
  ]);
  const times = peaks.map((_, k) => localTime(startMs + k * stepMs).slice(11, 16));
  const hours = times.flatMap((time, k) => (/^(00|06|12|18):00/.test(time) && x(k) < width - 20 ? [label(x(k), 156, time)] : []));
  const bars = peaks.flatMap((peak, k) => (peak ? [svg("rect",
    { x: x(k), width: Math.max(x(1) - x(0), 2), y: y(peak[1]), height: 140 - y(peak[1]), fill: peak[0] < 1.5 ? "#8b97a5" : scale.colours[rank(peak[0])], stroke: peak[0] < 1.5 ? "none" : "#1d2430", "stroke-width": 0.4 },
    svg("title", {}, `${times[k]}: ${peak[1]} gal`))] : []));
  return svg("svg", { class: "plot day", viewBox: `0 0 ${width} 162`, role: "img", "aria-label": title }, label(left, 12, title, "start"), decades, hours, bars);
}

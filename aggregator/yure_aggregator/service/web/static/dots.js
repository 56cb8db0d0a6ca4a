// A station's dot on the map, which shows the class of its shaking as a colour and a number.
import { inkOn, rank, scale } from "./intensity.js";

export const DotCanvas = L.Canvas.extend({
  _updateCircle(dot) {
    L.Canvas.prototype._updateCircle.call(this, dot);
    if (!this._drawing || dot._empty() || !dot.options.label) return;
    Object.assign(this._ctx, { font: "700 11px sans-serif", textAlign: "center", textBaseline: "middle", fillStyle: dot.options.ink });
    this._ctx.fillText(dot.options.label, dot._point.x, dot._point.y + 0.5, 1.8 * dot._radius);
  },
});

// `isCrowded` dots are small, and have no number.
export function styleDot(dot, isCrowded) {
  const isUp = ["listening", "warming"].includes(dot.state);
  let look = { radius: isCrowded ? 2 : 4.5, fillColor: isUp ? "#66788c" : "#fff", color: isUp ? "#fff" : "#b3170e", label: "" };
  if (dot.intensity !== null) {
    const index = rank(dot.intensity);
    look = { radius: isCrowded ? 3.3 : 9, fillColor: scale.colours[index], color: "#1d2430", label: isCrowded ? "" : scale.marks[index], ink: inkOn(index) };
  }
  if (Object.keys(look).some((key) => look[key] !== dot.options[key])) dot.setStyle(look);
}

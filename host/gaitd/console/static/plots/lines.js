// Three channels over time, and the strides in them.

import { Strip } from "./strip.js";

const MOST_TICKS = 5;
const SHRINKING = 0.02; // in each frame; the range grows at once

export class Lines extends Strip {
  strides = [];

  /** The axis always covers `leastRange`, so that noise at rest looks small. */
  constructor(windowS, leastRange) {
    super(windowS);
    this.range = this.leastRange = leastRange;
  }

  rowsOf(piece) {
    const strides = (piece.strides ?? []).map((row) => this.end + row);
    this.strides = [...this.strides, ...strides].filter((row) => row > this.end - this.rows.length);
    return piece.lines[0].map((_, row) => piece.lines.map((line) => line[row]));
  }

  draw(surface) {
    const { pen, palette } = surface;
    this.fitRange();
    this.frame(surface, this.range, roundStep((this.range[1] - this.range[0]) / MOST_TICKS), (area) => {
      pen.fillStyle = palette.mark;
      for (const x of this.strides.map(area.x)) {
        pen.globalAlpha = 0.14;
        pen.fillRect(x - 2, area.top, 4, area.height);
        pen.globalAlpha = 1;
        pen.fill(new Path2D(`M ${x - 4} 0 h 8 l -4 6 z`));
      }
      const first = this.end - this.rows.length;
      for (const channel of [0, 1, 2]) {
        pen.beginPath();
        this.rows.forEach((row, at) => {
          if (row) pen[this.rows[at - 1] ? "lineTo" : "moveTo"](area.x(first + at), area.y(row[channel]));
        });
        Object.assign(pen, { strokeStyle: palette[`line-${channel + 1}`], lineWidth: 1.25, lineJoin: "bevel" });
        pen.stroke();
      }
    });
  }

  fitRange() {
    const values = [...this.leastRange, ...this.rows.filter(Boolean).flat()];
    const [low, high] = [Math.min(...values), Math.max(...values)];
    const [wasLow, wasHigh] = this.range;
    this.range = [
      Math.min(low, wasLow + SHRINKING * (low - wasLow)),
      Math.max(high, wasHigh + SHRINKING * (high - wasHigh)),
    ];
  }
}

function roundStep(least) {
  const power = 10 ** Math.floor(Math.log10(least));
  return power * ([1, 2, 5].find((factor) => factor * power >= least) ?? 10);
}

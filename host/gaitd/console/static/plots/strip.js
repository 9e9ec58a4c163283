// What plots over time share: rows that scroll by, and the axes around them.

import { number } from "../words.js";

const MARGIN = { left: 28, right: 1, top: 7, bottom: 18 };
const LAG_S = 0.5; // pieces come in bursts, so the plot runs this far behind to move evenly
const MOST_LAG_S = 1.5;
const TICK_S = 2;

export class Strip {
  rows = []; // null where samples were lost
  end = 0; // the count of all rows so far
  shown = 0; // the row at the right edge
  rateHz = 1;
  note = "";

  constructor(windowS) {
    this.windowS = windowS;
  }

  push(piece) {
    this.rateHz = piece.rate_hz ?? this.rateHz;
    const rows = piece.rows ? this.rowsOf(piece) : Array(Math.round(piece.gap_s * this.rateHz)).fill(null);
    this.end += rows.length;
    this.rows = this.rows.concat(rows).slice(-Math.ceil((this.windowS + MOST_LAG_S) * this.rateHz));
  }

  /** The next piece does not follow on. */
  interrupt() {
    if (this.end) this.push({ gap_s: this.windowS + MOST_LAG_S });
  }

  /** True if it has moved. */
  advance(elapsedS) {
    const lagS = (this.end - this.shown) / this.rateHz;
    if (lagS <= 0) return false;
    const stepS = lagS > MOST_LAG_S ? Math.max(elapsedS, lagS - LAG_S) : elapsedS * (1 + lagS - LAG_S);
    this.shown = Math.min(this.end, this.shown + stepS * this.rateHz);
    return true;
  }

  /** Draws the axes, and has `drawRows` fill the area within them. */
  frame(surface, [low, high], step, drawRows) {
    const { pen, palette } = surface;
    const [width, height] = [surface.width - MARGIN.left - MARGIN.right, surface.height - MARGIN.top - MARGIN.bottom];
    const area = {
      ...MARGIN,
      width,
      height,
      x: (row) => MARGIN.left + width * (1 - (this.shown - row) / this.rateHz / this.windowS),
      y: (value) => MARGIN.top + (height * (high - value)) / (high - low),
    };
    for (let value = Math.ceil(low / step) * step; value <= high; value += step) {
      surface.write(number(value), area.left - 6, area.y(value), "right");
      pen.fillStyle = palette.rule;
      pen.fillRect(area.left, Math.round(area.y(value)), width, 1);
    }
    for (let ageS = 0; ageS < this.windowS; ageS += TICK_S) {
      const x = area.x(this.shown - ageS * this.rateHz);
      surface.write(ageS ? `−${ageS} s` : "now", x, surface.height - 6, ageS ? "center" : "right");
    }
    pen.save();
    pen.beginPath();
    pen.rect(area.left, 0, width, area.top + height);
    pen.clip();
    drawRows(area);
    pen.restore();
  }
}

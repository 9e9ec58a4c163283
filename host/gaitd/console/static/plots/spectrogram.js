// The sonar's echo by speed and time.

import { Strip } from "./strip.js";
import { levelsOf, paint } from "./surface.js";

const TICK_MPS = 2;

export class Spectrogram extends Strip {
  topMps = 5;
  bins = 0;

  rowsOf(piece) {
    const levels = levelsOf(piece);
    [this.topMps, this.bins] = [piece.top_mps, levels.length / piece.rows];
    return Array.from({ length: piece.rows }, (_, row) => levels.subarray(row * this.bins, (row + 1) * this.bins));
  }

  draw(surface) {
    this.frame(surface, [-this.topMps, this.topMps], TICK_MPS, (area) => {
      surface.pen.fillStyle = surface.palette["ramp-0"];
      surface.pen.fillRect(area.left, area.top, area.width, area.height);
      if (this.bins) {
        const left = area.x(this.end - this.rows.length);
        surface.pen.drawImage(this.image(surface.palette), left, area.top, area.x(this.end) - left, area.height);
      }
      surface.write("↑ toward", area.left + 6, area.top + 9, "left");
      surface.write("↓ away", area.left + 6, area.top + area.height - 8, "left");
    });
  }

  image(palette) {
    if (this.painted?.rows !== this.rows || this.painted.palette !== palette) {
      const { rows, bins } = this;
      this.painted = { rows, palette, image: paint(rows.length, bins, (x, y) => rows[x]?.[bins - 1 - y] ?? 0) };
    }
    return this.painted.image;
  }
}

// The mat, cell by cell. One that is longer than it is wide is turned to lie along the card.

import { levelsOf, paint } from "./surface.js";

const SMALLEST_RULED_CELL = 7;

export class HeatMap {
  piece = null;
  isDrawn = false;

  get note() {
    return this.piece?.loaded ? "" : "Waiting for a footstep";
  }

  push(piece) {
    if (piece.grid) [this.piece, this.isDrawn] = [piece, false];
  }

  interrupt() {}

  advance() {
    return !this.isDrawn;
  }

  draw({ pen, width, height }) {
    this.isDrawn = true;
    if (!this.piece) return;
    const [rows, columns] = this.piece.grid;
    const levels = levelsOf(this.piece).map((level) => Math.sqrt(255 * level)); // or a heel would hide the toes
    const image =
      rows > columns
        ? paint(rows, columns, (x, y) => levels[x * columns + columns - 1 - y])
        : paint(columns, rows, (x, y) => levels[y * columns + x]);
    const fitted = Math.min(width / image.width, height / image.height);
    const cell = fitted >= SMALLEST_RULED_CELL ? Math.floor(fitted) : fitted;
    const [left, top] = [width - cell * image.width, height - cell * image.height].map((spare) =>
      Math.round(spare / 2),
    );
    pen.imageSmoothingEnabled = false;
    pen.drawImage(image, left, top, cell * image.width, cell * image.height);
    if (cell < SMALLEST_RULED_CELL) return;
    for (let x = 1; x < image.width; x++) pen.clearRect(left + x * cell, 0, 1, height);
    for (let y = 1; y < image.height; y++) pen.clearRect(0, top + y * cell, width, 1);
  }
}

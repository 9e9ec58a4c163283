// A canvas that is sharp at any size, and the style sheet's colours for it.

const COLOURS = ["faint", "rule", "line-1", "line-2", "line-3", "mark", "ramp-0"];
const RAMP_STOPS = 5;

let palette = readPalette();
matchMedia("(prefers-color-scheme: dark)").addEventListener("change", () => (palette = readPalette()));

function readPalette() {
  const style = getComputedStyle(document.body);
  const colour = (name) => style.getPropertyValue(`--${name}`).trim();
  const strip = Object.assign(document.createElement("canvas"), { width: 256, height: 1 }).getContext("2d");
  strip.fillStyle = strip.createLinearGradient(0, 0, 256, 0);
  for (let at = 0; at < RAMP_STOPS; at++) strip.fillStyle.addColorStop(at / (RAMP_STOPS - 1), colour(`ramp-${at}`));
  strip.fillRect(0, 0, 256, 1);
  return {
    ...Object.fromEntries(COLOURS.map((name) => [name, colour(name)])),
    font: `11px ${style.fontFamily}`,
    ramp: new Uint32Array(strip.getImageData(0, 0, 256, 1).data.buffer),
  };
}

export const levelsOf = (piece) => Uint8Array.from(atob(piece.levels), (letter) => letter.charCodeAt(0));

/** An image with one pixel for each level, from 0 to 255. */
export function paint(width, height, levelAt) {
  const image = new ImageData(width, height);
  const pixels = new Uint32Array(image.data.buffer);
  for (let y = 0; y < height; y++) for (let x = 0; x < width; x++) pixels[y * width + x] = palette.ramp[levelAt(x, y)];
  const canvas = Object.assign(document.createElement("canvas"), { width, height });
  canvas.getContext("2d").putImageData(image, 0, 0);
  return canvas;
}

export class Surface {
  constructor(canvas) {
    this.canvas = canvas;
    this.release();
  }

  /** Gives back the memory of a plot that is out of view. */
  release() {
    this.canvas.width = this.canvas.height = 1;
  }

  /** True if it must be drawn again. */
  fit() {
    const { canvas } = this;
    [this.width, this.height] = [canvas.clientWidth, canvas.clientHeight];
    const [width, height] = [this.width, this.height].map((side) => Math.round(side * devicePixelRatio));
    if (canvas.width === width && canvas.height === height && this.palette === palette) return false;
    Object.assign(canvas, { width, height });
    this.palette = palette;
    return true;
  }

  clear() {
    this.pen = this.canvas.getContext("2d");
    this.pen.setTransform(devicePixelRatio, 0, 0, devicePixelRatio, 0, 0);
    this.pen.clearRect(0, 0, this.width, this.height);
    return this;
  }

  write(words, x, y, align) {
    Object.assign(this.pen, { font: palette.font, fillStyle: palette.faint, textAlign: align, textBaseline: "middle" });
    this.pen.fillText(words, x, y);
  }
}

// The plot for each quantity that a sensor may measure. traces.py makes their pieces.

import { HeatMap } from "./heatmap.js";
import { Lines } from "./lines.js";
import { Spectrogram } from "./spectrogram.js";

const lineKeys = (...names) => names.map((name, at) => [`line-${at + 1}`, name]);

const PRESSURE = {
  title: "Peak pressure, latest crossing",
  keys: [["ramp", "light to heavy"]],
  describe: "Heat map of the latest footsteps on the mat",
  make: () => new HeatMap(),
};

export const PLOTS = {
  sound: {
    title: "Echo by speed, m/s",
    keys: [["ramp", "faint to strong"]],
    describe: "Live Doppler spectrogram: speed toward the sonar above the middle, and away from it below",
    make: (windowS) => new Spectrogram(windowS),
  },
  acceleration: {
    title: "Acceleration, m/s²",
    keys: [...lineKeys("x", "y", "z"), ["mark", "stride"]],
    describe: "Live plot of acceleration along three axes, with a mark at each stride",
    make: (windowS) => new Lines(windowS, [-5, 15]),
  },
  angle: {
    title: "Angle, degrees",
    keys: lineKeys("hip", "knee", "ankle"),
    describe: "Live plot of the angles of the hip, knee and ankle",
    make: (windowS) => new Lines(windowS, [-20, 70]),
  },
  pressure: PRESSURE,
  pressure_change: PRESSURE,
};

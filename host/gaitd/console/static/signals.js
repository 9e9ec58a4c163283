// Asks for the signals whose plots are in view, and keeps those plots drawn.

import { fill, make } from "./dom.js";
import { Surface } from "./plots/surface.js";
import { PLOTS } from "./plots/plots.js";

const FRAME_MS = 40;
const CALM_FRAME_MS = 1000;
const wantsCalm = matchMedia("(prefers-reduced-motion: reduce)");

const panels = new Map(); // by canvas
const inView = new IntersectionObserver((entries) => {
  for (const { target, isIntersecting } of entries) {
    const panel = panels.get(target);
    if (!panel) continue;
    panel.isInView = isIntersecting;
    if (!isIntersecting) panel.surface.release();
  }
});
const visible = () => [...panels.values()].filter((panel) => panel.isInView);

export function reset() {
  inView.disconnect();
  panels.clear();
}

/** The caption and the screen for a source's card. */
export function attach(source, index, windowS) {
  const { title, keys = [], describe, make: makePlot } = PLOTS[source.quantity];
  const canvas = make("canvas");
  canvas.setAttribute("role", "img");
  canvas.setAttribute("aria-label", describe);
  const note = make("p.over.note");

  panels.set(canvas, { index, cursor: 0, plot: makePlot(windowS), surface: new Surface(canvas), note });
  inView.observe(canvas);
  const legend = make("ul.legend", ...keys.map(([key, words]) => make(`li.${key}`, words)));
  return {
    caption: make("div.caption", make("p", title), keys.length && legend),
    screen: make("div.screen", canvas, note),
  };
}

export const wanted = () =>
  visible()
    .map((panel) => `${panel.index}-${panel.cursor}`)
    .join(".");

export function take(news) {
  const answers = new Map(news.signals.map((answer) => [answer.source, answer]));
  for (const panel of panels.values()) {
    const answer = answers.get(panel.index);
    if (answer?.pieces) {
      if (!answer.follows) panel.plot.interrupt();
      for (const piece of answer.pieces) panel.plot.push(piece);
      panel.cursor = answer.cursor;
    }
    if (panel.isInView) fill(panel.note, answer?.crowded ? "Too many signals are open at once" : panel.plot.note);
  }
}

let drawnAtMs = 0;

function draw(nowMs) {
  const elapsedS = wantsCalm.matches ? Infinity : (nowMs - drawnAtMs) / 1000;
  drawnAtMs = nowMs;
  for (const { plot, surface } of visible()) {
    const [hasMoved, hasChanged] = [plot.advance(elapsedS), surface.fit()];
    if (hasMoved || hasChanged) plot.draw(surface.clear());
  }
  setTimeout(() => requestAnimationFrame(draw), wantsCalm.matches ? CALM_FRAME_MS : FRAME_MS);
}

requestAnimationFrame(draw);

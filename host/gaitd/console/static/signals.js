// Asks for the signals whose plots are in view, and keeps those plots drawn.

import { fill, make } from "./dom.js";
import { Surface } from "./plots/surface.js";
import { PLOTS } from "./plots/plots.js";

const FRAME_MS = 40;
const CALM_FRAME_MS = 1000;
const wantsCalm = matchMedia("(prefers-reduced-motion: reduce)");

const scopes = new Map(); // by canvas
const inView = new IntersectionObserver((entries) => {
  for (const { target, isIntersecting } of entries) {
    const scope = scopes.get(target);
    if (!scope) continue;
    scope.isInView = isIntersecting;
    if (!isIntersecting) scope.surface.release();
  }
});
const visible = () => [...scopes.values()].filter((scope) => scope.isInView);

export function reset() {
  inView.disconnect();
  scopes.clear();
}

/** The caption and the screen for a source's card. */
export function attach(source, index, windowS) {
  const { title, keys = [], describe, make: makePlot } = PLOTS[source.quantity];
  const canvas = make("canvas");
  canvas.setAttribute("role", "img");
  canvas.setAttribute("aria-label", describe);
  const note = make("p.over.note");

  scopes.set(canvas, { index, cursor: 0, plot: makePlot(windowS), surface: new Surface(canvas), note });
  inView.observe(canvas);
  const legend = make("ul.legend", ...keys.map(([key, words]) => make(`li.${key}`, words)));
  return {
    caption: make("div.caption", make("p", title), keys.length && legend),
    screen: make("div.screen", canvas, note),
  };
}

export const wanted = () =>
  visible()
    .map((scope) => `${scope.index}-${scope.cursor}`)
    .join(".");

export function take(news) {
  const answers = new Map(news.signals.map((answer) => [answer.source, answer]));
  for (const scope of scopes.values()) {
    const answer = answers.get(scope.index);
    if (answer?.pieces) {
      if (!answer.follows) scope.plot.interrupt();
      for (const piece of answer.pieces) scope.plot.push(piece);
      scope.cursor = answer.cursor;
    }
    if (scope.isInView) fill(scope.note, answer?.crowded ? "Too many signals are open at once" : scope.plot.note);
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

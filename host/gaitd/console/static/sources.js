// A card for each source, with its health. signals.js draws in it.

import { byId, fill, make, matches, named } from "./dom.js";
import * as signals from "./signals.js";
import { count, health, number, percent, reading, seconds, sentence } from "./words.js";

const FIRST_CARDS = 12;
const FEW_CARDS = 6;
const LABEL_LASTS_S = 5;
const TONES = { streaming: "good", disconnected: "bad", failed: "bad" };
const SILENCES = {
  connecting: "Waiting for the device",
  disconnected: "No signal. It is being retried",
  failed: "This sensor cannot use the signal",
  ended: "The recording has ended",
  stopped: "Stopped",
};
const AT_REST = "At rest. The node sends only a sign of life";
const LOSSES = [
  ["lost_samples", "sample lost", "samples lost"],
  ["overruns", "overrun"],
  ["bad_frames", "bad frame"],
  ["dropped_samples", "sample dropped", "samples dropped"],
  ["gaps", "gap"],
];

let cards = new Map();
let showsAll = false;

const isTroubled = ({ status }) => Boolean(status && (status.detail || TONES[status.state] === "bad"));

export function start(layout) {
  signals.reset();
  cards = new Map(layout.sources.map((source, index) => [source.name, makeCard(source, index, layout.window_s)]));
  byId("source-cards").replaceChildren(...[...cards.values()].map((card) => card.node));
  byId("sources-tools").hidden = cards.size <= FEW_CARDS;
  [byId("sources-search").value, byId("sources-troubled").checked] = ["", false];
  arrange();
}

export function take(news) {
  const latest = news.latest.filter((event) => cards.has(event.source)); // a source may have just been removed
  const statuses = latest.filter((event) => event.type === "status");
  for (const status of statuses) showStatus(cards.get(status.source), status);
  for (const event of latest) if (event.type === "label") cards.get(event.source).label = event;
  for (const { label, terrain } of cards.values()) {
    terrain.hidden = !label || news.time_s - seconds(label.time) > LABEL_LASTS_S;
    if (!terrain.hidden) fill(terrain, `${label.task}: `, named(label.label), ` ${percent(label.confidence)}`);
  }
  if (statuses.length) arrange();
}

function makeCard(source, index, windowS) {
  const about = [source.sensor, source.driver, source.zone && `in ${source.zone}`].filter(Boolean).join(" · ");
  const card = {
    about: `${source.name} ${about}`,
    state: make("p.state"),
    terrain: make("p.chip"),
    silence: make("p.over"),
    detail: make("p.notice"),
    facts: make("ul.facts"),
  };
  const { caption, screen } = signals.attach(source, index, windowS);

  screen.append(card.terrain, card.silence);
  const header = make("header", make("h3", named(source.name)), make("p.faint", about), card.state);
  card.node = make("article.source.card", header, caption, screen, card.detail, card.facts);
  card.node.setAttribute("aria-label", source.name);
  return card;
}

function showStatus(card, status) {
  card.status = status;
  const isStreaming = status.state === "streaming";
  const tone = isStreaming && status.detail ? "warn" : (TONES[status.state] ?? "idle");
  card.state.dataset.tone = tone;
  card.node.classList.toggle("silent", !isStreaming);
  fill(card.state, health(status));
  fill(card.silence, status.still ? AT_REST : SILENCES[status.state]);
  card.detail.hidden = !status.detail;
  card.detail.className = `notice ${tone}`;
  fill(card.detail, status.detail && sentence(status.detail));

  const rateHz = status.measured_rate_hz ?? status.rate_hz;
  const losses = LOSSES.filter(([key]) => status[key]).map(([key, ...nouns]) => count(status[key], ...nouns));
  const readings = new Map();
  for (const [key, value] of Object.entries(status.readings)) {
    const [name, figure] = reading(key, value);
    if (value || !key.endsWith("_share")) readings.set(name, [...(readings.get(name) ?? []), figure]);
  }
  const hasNoCarrier = status.sensor === "sonar" && status.measured_rate_hz && !readings.has("carrier");
  fill(
    card.facts,
    rateHz && make("li", make("b", `${number(rateHz, rateHz < 100 ? 1 : 0)} Hz`)),
    status.battery_v !== null && make("li", "battery ", make("b", `${number(status.battery_v, 2)} V`)),
    ...losses.map((words) => make("li.loss", words)),
    isStreaming && !losses.length && make("li", "no losses"),
    hasNoCarrier && make("li.loss", "no carrier"),
    ...[...readings].map(([name, figures]) => make("li", `${name} `, make("b", figures.join(", ")))),
  );
}

function arrange() {
  const all = [...cards.values()];
  const onlyTroubled = byId("sources-troubled").checked;
  const found = all.filter(
    (card) => matches(byId("sources-search"), card.about) && (!onlyTroubled || isTroubled(card)),
  );
  const shown = new Set(showsAll ? found : found.slice(0, FIRST_CARDS));
  for (const card of all) card.node.hidden = !shown.has(card);
  byId("sources-none").hidden = found.length > 0 || !all.length;
  byId("sources-more").hidden = found.length <= FIRST_CARDS;
  fill(byId("sources-more"), showsAll ? "Show fewer" : `Show all ${found.length}`);
  const streaming = all.filter((card) => card.status?.state === "streaming").length;
  const troubled = all.filter(isTroubled).length;
  fill(
    byId("sources-summary"),
    all.length && `${streaming} of ${all.length} streaming`,
    troubled && make("span.loss", ` · ${troubled} in trouble`),
  );
}

byId("sources-tools").addEventListener("input", arrange);
byId("sources-more").addEventListener("click", () => {
  showsAll = !showsAll;
  arrange();
});

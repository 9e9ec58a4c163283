// Who is walking now: one headline, and the latest walk at each place with its scores.

import { byId, fill, make, named, say } from "./dom.js";
import { ago, happened, isLate, listed, number, percent, seconds, walker } from "./words.js";

const MOST_PLACES = 6;
const MOST_SCORES = 3;
const LINGER_S = 2.5; // a finished walk stays in the headline, since a mat's is over as soon as it is told
const HALF_BAR_SCORE = 8;
const SPEAK_EVERY_S = 5;

let places = new Map(); // zones, then sources
let spokeAtS = 0;

const keyOf = (event) => (event.type === "presence" ? `zone ${event.zone}` : `source ${event.source}`);

export function start(layout) {
  const watching = layout.sources.filter((source) => source.enrol_s !== null);
  const zones = [...new Set(watching.map((source) => source.zone).filter((zone) => zone !== null))];
  places = new Map([
    ...zones.map((name) => [`zone ${name}`, { name, kind: "zone" }]),
    ...watching.map(({ name, sensor, zone }) => [`source ${name}`, { name, kind: sensor, zone }]),
  ]);
  for (const place of places.values()) Object.assign(place, { walk: null, node: make("li.place") });
}

export function take(news) {
  if (news.whole) {
    for (const place of places.values()) place.walk = null;
    const enrolled = news.people.filter((person) => person.sensors.length).length;
    byId("now").style.setProperty("--scores", Math.min(MOST_SCORES, enrolled)); // room, so nothing jumps
  }
  for (const event of news.latest) {
    if (["identity", "presence"].includes(event.type) && places.has(keyOf(event)))
      places.get(keyOf(event)).walk = event;
  }
  const all = [...places.values()];
  for (const place of all) {
    place.ageS = place.walk ? news.time_s - seconds(happened(place.walk)) : Number.MAX_VALUE;
    const isWalking = place.walk?.phase === "update" && !isLate(place.walk);
    place.isNow = isWalking || (place.ageS < LINGER_S && place.walk.decision !== "no_gait");
  }
  showHeadline(all);
  showPlaces(all);
  speak(news);
}

export function lose() {
  byId("now").dataset.tone = "idle";
  fill(byId("now-who"), "No connection");
  fill(byId("now-where"), "The daemon is out of reach.");
}

function showHeadline(all) {
  const current = all.filter((place) => place.isNow && !place.zone); // a zone speaks for its sources
  const known = current.filter((place) => place.walk.person !== null);
  const names = [...new Set(known.map((place) => place.walk.person))];
  byId("now").dataset.tone = names.length ? "known" : current.length ? "unknown" : "idle";
  if (current.length) {
    const isSettled = current.some((place) => place.walk.phase === "final");
    fill(byId("now-who"), ...(names.length ? listed(names, 2) : [isSettled ? "Someone unknown" : "Someone"]));
    fill(byId("now-where"), "at ", ...listed((names.length ? known : current).map((place) => place.name)));
    return;
  }
  const last = all.filter((place) => place.walk).sort((a, b) => a.ageS - b.ageS)[0];
  fill(byId("now-who"), "Nobody");
  if (last) fill(byId("now-where"), `Last walk: ${ago(last.ageS)}, at `, named(last.name));
  else fill(byId("now-where"), all.length ? "Take a walk to try it." : "No source here names people.");
}

// Places keep their order, and one that is shown stays while it is busy, so that the eye can rest on it.
function showPlaces(all) {
  const rank = (place) => (place.isNow ? -1 - Number(place.node.isConnected) : place.ageS);
  const chosen = new Set(all.toSorted((a, b) => rank(a) - rank(b)).slice(0, MOST_PLACES));
  const shown = all.filter((place) => chosen.has(place));
  const list = byId("now-places");
  if (list.children.length !== shown.length || shown.some((place, at) => list.children[at] !== place.node)) {
    list.replaceChildren(...shown.map((place) => place.node));
  }
  for (const place of shown) showPlace(place);
}

function showPlace({ name, kind, walk, node, isNow, ageS }) {
  node.dataset.tone = !isNow ? "idle" : walk.decision === "known" ? "known" : "unknown";
  const when = walk && (isNow && walk.phase === "update" ? `walking ${walk.direction ?? ""}` : ago(ageS));
  const sureness = walk?.decision === "known" && make("span.faint", percent(walk.confidence));
  fill(
    node,
    make("p.where", named(name), make("span.faint", kind === "zone" ? "zone" : "")),
    make("p.who", walk ? make("strong", walker(walk)) : make("span.faint", "No walk yet"), sureness),
    make("p.faint", when),

    make(
      "ul.scores",
      ...(walk?.scores ?? []).map(([person, score]) => scoreRow(person, score, person === walk.person)),
    ),
  );
}

// The bar grows from the middle, where a walk fits the person as well as it fits a stranger.
function scoreRow(person, score, isNamed) {
  const bar = make("span.bar");
  const share = (0.5 * score) / (Math.abs(score) + HALF_BAR_SCORE);
  bar.style.setProperty("--from", `${100 * (0.5 + Math.min(share, 0))}%`);
  bar.style.setProperty("--width", `${100 * Math.abs(share)}%`);
  const figure = (score > 0 ? "+" : "") + number(score, Math.abs(score) < 100 ? 1 : 0);
  return make(isNamed ? "li.named" : "li", named(person), make("span.figure", figure), bar);
}

function speak(news) {
  const walk = news.recent.findLast((event) => event.phase === "final");
  if (walk && !news.whole && news.time_s - spokeAtS >= SPEAK_EVERY_S) {
    spokeAtS = news.time_s;
    say(`${walk.person ?? "Someone unknown"} walked at ${walk.zone ?? walk.source}.`);
  }
}

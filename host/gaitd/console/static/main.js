// Joins the panels to the feed.

import * as correct from "./correct.js";
import { byId, fill } from "./dom.js";
import * as enrol from "./enrol.js";
import { follow } from "./feed.js";
import * as groups from "./groups.js";
import * as history from "./history.js";
import * as now from "./now.js";
import * as people from "./people.js";
import * as recent from "./recent.js";
import * as recordings from "./recordings.js";
import * as setup from "./setup.js";
import * as signals from "./signals.js";
import * as sources from "./sources.js";

const NEVER_PAUSED = [people, enrol, correct, groups, recordings, history, setup];
const PANELS = [now, sources, signals, recent, ...NEVER_PAUSED];
const LINKS = { live: "Live", paused: "Paused", lost: "Not connected", locked: "Locked out" };

let layout = null;
let isPaused = false;

function start(fresh) {
  const isSame = ["run", "config", "may_change"].every((key) => layout?.[key] === fresh[key]);
  layout = fresh;
  if (isSame) return;
  byId("demo").hidden = !layout.demo;
  byId("read-only").hidden = layout.may_change;
  fill(byId("about-words"), `gaitd ${layout.release} · events on ${layout.endpoint}`);
  for (const panel of PANELS) panel.start?.(layout);
}

// While paused, only what the user may be changing is kept up.
function take(news) {
  for (const id of ["panels", "about", "pause"]) byId(id).hidden = false;
  for (const panel of isPaused ? NEVER_PAUSED : PANELS) panel.take(news);
  if (isPaused) recent.hold(news);
}

function link(state) {
  const shown = state === "live" && isPaused ? "paused" : state;
  if (document.body.dataset.link === shown) return;
  document.body.dataset.link = shown;
  document.title = shown === "live" ? "gaitd" : `${LINKS[shown]} · gaitd`;
  fill(byId("link"), LINKS[shown]);
  byId("link").dataset.tone = { live: "good", paused: "idle" }[shown] ?? "bad";
  byId("lost").hidden = state !== "lost";
  byId("locked").hidden = state !== "locked";
  if (state !== "live") for (const panel of PANELS) panel.lose?.();
}

const feed = follow({ start, take, link, signals: () => (isPaused ? "" : signals.wanted()) });

byId("pause").addEventListener("click", () => {
  isPaused = !isPaused;
  fill(byId("pause"), isPaused ? "Resume" : "Pause");
  if (!isPaused) feed.askForEverything();
});

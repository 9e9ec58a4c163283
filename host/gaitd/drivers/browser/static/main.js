// Sends the phone's motion a few times a second, and keeps it through a short outage.

import * as cues from "./cues.js";
import { pair, send } from "./link.js";
import * as motion from "./motion.js";
import * as pocket from "./pocket.js";
import * as results from "./results.js";

const EVERY_MS = 250;
const MOST_ROWS = 2000; // as in server.py
const SILENT_MS = 3000;
const NOT_ALLOWED =
  "The browser does not allow motion. On an iPhone, close Safari, open this page again and tap Allow. " +
  "In Chrome, allow Motion sensors under Site settings.";
const NO_MOTION = "No motion is coming. This device may have no accelerometer, or the browser may block it.";

const byId = (id) => document.getElementById(id);
let stop = () => {};

function show(step, trouble = "") {
  byId("ready").hidden = step !== "ready";
  byId("sensing").hidden = byId("lock").hidden = step !== "sensing";
  byId("trouble").textContent = trouble;
  byId("link").textContent = "";
}

async function start() {
  cues.allow();
  if (!(await motion.isAllowed())) return show("ready", NOT_ALLOWED);
  stop();
  const running = new AbortController();
  stop = (step = "ready", trouble = "") => {
    running.abort();
    show(step, trouble);
  };
  show("sensing");
  results.reset();
  pocket.lock(() => stop(), running.signal);
  stream(running.signal);
}

async function stream(signal) {
  const session = crypto.randomUUID();
  let [rows, heardAtMs] = [[], performance.now()];
  motion.listen((row) => {
    heardAtMs = performance.now();
    if (rows.push(row) > MOST_ROWS) rows.shift();
  }, signal);
  while (!signal.aborted) {
    const batch = rows.splice(0);
    const { status, body } = await send(session, batch);
    if (signal.aborted) return;
    if (status === 401 && (await isStillRefused())) return stop("refused", body);
    if (status === 200) results.take(body);
    else rows = [...batch, ...rows].slice(-MOST_ROWS); // the daemon drops what it has had
    byId("link").textContent = status === 200 ? "Sending" : "Trying to reach gaitd…";
    byId("trouble").textContent = performance.now() - heardAtMs > SILENT_MS ? NO_MOTION : "";
    await pause(EVERY_MS);
  }
}

const pause = (ms) => new Promise((resolve) => setTimeout(resolve, ms));

// While the daemon starts, another phone's source may have opened the port before this one's is there.
async function isStillRefused() {
  await pause(SILENT_MS);
  return (await send("", [])).status === 401;
}

async function begin() {
  stop();
  const trouble = await pair();
  show(trouble ? "refused" : "ready", trouble ?? "");
}

byId("start").addEventListener("click", start);
addEventListener("hashchange", begin); // a new code, scanned while this page is open
begin();

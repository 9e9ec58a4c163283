// The Set-up dialog: the sources with doctor's findings, and the broker.

import { get, post } from "./api.js";
import { showByHand } from "./by-hand.js";
import { confirm } from "./confirm.js";
import { complain, reason, send } from "./dialogs.js";
import { button, byId, fill, keepingFocus, make, named, say } from "./dom.js";
import * as pairing from "./pairing.js";
import * as settings from "./settings.js";
import { health, sentence } from "./words.js";

const EVERY_MS = 700;
const dialog = byId("setup");

let state = null;
let drawn = "";
let askedAtMs = -Infinity;
let isAsking = false;
let checked = new Set(); // since the dialog was opened: each source with its settings

export function start(layout) {
  const maySetUp = layout.may_change && layout.has_file;
  byId("setup-open").hidden = !maySetUp;
  byId("welcome").hidden = !maySetUp || layout.sources.length > 0;
  document.body.classList.toggle("is-new", !byId("welcome").hidden);
  askedAtMs = -Infinity;
}

export function take() {
  if ((dialog.open || pairing.isOpen()) && !isAsking && performance.now() - askedAtMs > EVERY_MS) refresh();
}

async function refresh() {
  [isAsking, askedAtMs] = [true, performance.now()];
  try {
    state = await get("setup");
  } catch (error) {
    complain(dialog, reason(error));
    return false;
  } finally {
    isAsking = false;
  }
  pairing.follow(state, askedAtMs);
  if (dialog.open) for (const source of state.sources) checkOnce(source);
  if (JSON.stringify(state) !== drawn) draw();
  return true;
}

function checkOnce({ name, keys, sensor, state: doing }) {
  const key = JSON.stringify([name, keys, sensor]);
  if (doing !== "streaming") checked.delete(key);
  else if (!checked.has(key)) {
    checked.add(key);
    check(name);
  }
}

const check = (name) => post("setup/check", { name }).catch((error) => complain(dialog, reason(error)));

function draw() {
  drawn = JSON.stringify(state);
  const list = byId("setup-sources");
  keepingFocus(list, () => list.replaceChildren(...state.sources.map(row)));
  fill(byId("setup-path"), state.path);
  const { broker } = state;
  const doing = broker?.connected ? `Publishing to ${broker.broker}, under ${broker.topic}/.` : "Connecting…";
  fill(byId("setup-broker"), !broker ? "No broker is connected." : broker.detail ? sentence(broker.detail) : doing);
  byId("setup-broker").className = broker?.detail ? "notice bad" : "faint";
  fill(byId("broker-open"), broker ? "Change" : "Connect a broker");
  byId("broker-remove").hidden = !broker;
}

function row(source) {
  const { name, findings } = source;
  const isStreaming = source.state === "streaming";
  const act = (words, action) => button(words, `${words} ${name}`, action);
  const status = make("p.state", health(source));
  status.dataset.tone = !source.detail ? (isStreaming ? "good" : "idle") : isStreaming ? "warn" : "bad";
  const about = [source.sensor, source.driver, source.zone && `in ${source.zone}`].filter(Boolean).join(" · ");
  const node = make(
    "li",
    make("header", make("strong", named(name)), make("span.faint", about), status),
    source.detail && make(`p.notice.${status.dataset.tone}`, sentence(source.detail)),
    isStreaming && !findings && make("p.faint", "Checking for six seconds. Leave an accelerometer at rest."),
    isStreaming && findings && make("ul.findings", ...findings.map(finding)),
    make(
      "div.buttons",
      source.driver === "browser" && act("Pair", () => pairing.invite(name)),
      (source.is_paired || source.is_invited) && act("Unpair", () => unpair(name)),
      isStreaming && act("Check", () => check(name)),
      act("Change", () => settings.changeSource(source)),
      act("Remove", () => remove(name)),
    ),
  );
  node.dataset.key = name;
  return node;
}

const finding = ({ check: what, result, cure }) =>
  make(cure ? "li.fix" : "li", make("span.faint", `${what} `), result, cure && make("p", sentence(cure)));

const unpair = (name) =>
  confirm({
    title: ["Unpair ", named(name), "?"],
    words: ["The device and any link for it are refused from now on, until you pair it again."],
    verb: "Unpair",
    isReversible: true,
    path: "setup/unpair",
    body: { name },
    done: `${name} is unpaired.`,
  });

const remove = (name) =>
  confirm({
    title: ["Remove ", named(name), "?"],
    words: ["It is taken out of the configuration, and unpaired. The people who enrolled with it stay enrolled."],
    verb: "Remove",
    isReversible: true,
    path: "setup/remove-source",
    body: { name },
    done: `${name} is removed.`,
    then: showByHand,
  });

function open() {
  checked = new Set();
  complain(dialog, "");
  if (!dialog.open) dialog.showModal();
  byId("setup-title").focus();
  refresh();
}

byId("setup-open").addEventListener("click", open);
for (const adder of document.querySelectorAll("[data-add]")) {
  adder.addEventListener("click", async () => {
    if (!(await refresh())) open();
    else if (adder.dataset.add === "phone") pairing.addPhone(state);
    else settings.addSource(state, () => dialog.open || open());
  });
}
byId("broker-open").addEventListener("click", () => settings.setBroker(state.broker));
byId("broker-remove").addEventListener("click", () =>
  confirm({
    title: ["Disconnect the broker?"],
    words: ["Its settings and its password are taken out of the configuration."],
    verb: "Disconnect",
    isReversible: true,
    path: "setup/remove-broker",
    done: "The broker is disconnected.",
    then: showByHand,
  }),
);
byId("setup-reload").addEventListener("click", async () => {
  if (await send(dialog, "setup/reload")) say("The file is read.");
});

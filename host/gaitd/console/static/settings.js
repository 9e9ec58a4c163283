// One form for a source's or the broker's keys, made from the daemon's description of them.

import { get } from "./api.js";
import { showByHand } from "./by-hand.js";
import { complain, onSubmit, reason, send } from "./dialogs.js";
import { byId, fill, make, named, say } from "./dom.js";
import { count, sentence, unusedName } from "./words.js";

const LOOKING_MS = 30000;
const UNLISTED = {
  phyphox: ["A phone with phyphox", "phone"],
  "sensor-logger": ["A phone with Sensor Logger", "phone"],
  nidaq: ["An NI card on another computer", "knee"],
};
const USUAL_SENSORS = { audio: "sonar" };
const PROMINENT = ["port", "username", "password", "tls", "allow_plaintext", "listen", "token"];

const dialog = byId("settings");
let form = null; // where it goes, and the inputs with the values that they began with

async function open(...title) {
  form = null;
  fill(byId("settings-title"), ...title);
  for (const id of ["settings-choice", "settings-details"]) byId(id).hidden = true;
  byId("settings-main").replaceChildren(make("p.faint", "Looking at what is plugged in…"));
  byId("settings-save").disabled = true;
  complain(dialog, "");
  dialog.showModal();
  try {
    return await get("setup/choices", {}, LOOKING_MS);
  } catch (error) {
    complain(dialog, reason(error));
    return null;
  }
}

export async function addSource({ sources }, then) {
  const choices = await open("Add a device");
  if (!choices) return;
  const free = choices.devices.filter((device) => !device.is_used);
  const devices = [
    ...free.toSorted((a, b) => !a.likely_sensor - !b.likely_sensor),
    ...choices.drivers
      .filter(({ name, can_add: canAdd }) => canAdd && !["serial", "audio"].includes(name))
      .map(({ name }) => ({
        driver: name,
        description: UNLISTED[name]?.[0] ?? name,
        likely_sensor: UNLISTED[name]?.[1],
      })),
  ];
  const select = byId("settings-device");
  select.replaceChildren(...devices.map((device) => new Option(device.description)));
  const found = free.length ? `Found ${count(free.length, "device")} plugged in.` : "Nothing new is plugged in.";
  fill(byId("settings-found"), found, ...choices.complaints.flatMap((words) => [" ", sentence(words)]));
  byId("settings-choice").hidden = false;
  select.onchange = () => {
    const { driver, settings = {}, likely_sensor: likely } = devices[select.selectedIndex];
    const sensor = likely ?? USUAL_SENSORS[driver] ?? choices.sensors[0];
    const values = { name: unusedName(sensor, sources), sensor, keys: settings };
    showSource(choices, driver, values, { path: "add-source", body: { driver }, sendsAll: true, then });
  };
  select.onchange();
  select.focus();
}

export async function changeSource(source) {
  const choices = await open("Change ", named(source.name));
  if (choices) showSource(choices, source.driver, source, { path: "change-source", body: { name: source.name } });
}

export async function setBroker(broker) {
  const choices = await open(broker ? "Change the broker" : "Connect a broker");
  if (choices) show([], choices.broker_fields, broker?.keys ?? {}, { path: "set-broker", body: {} });
}

function showSource(choices, driver, source, request) {
  const common = [
    input({ key: "name", required: true, hint: "it appears in events" }, source.name),
    input({ key: "sensor", options: choices.sensors }, source.sensor),
    input({ key: "zone", hint: "sources with the same zone watch one place together; it may stay empty" }, source.zone),
  ];
  show(common, choices.drivers.find(({ name }) => name === driver).fields, source.keys, request);
}

function show(common, fields, values, request) {
  const keys = fields.map((field) => input(field, values[field.key]));
  const isMain = ({ field }) => field.required || field.key in values || PROMINENT.includes(field.key);
  const more = keys.filter((each) => !isMain(each));
  byId("settings-main").replaceChildren(...[...common, ...keys.filter(isMain)].map(({ node }) => node));
  byId("settings-more").replaceChildren(...more.map(({ node }) => node));
  byId("settings-details").hidden = !more.length;
  byId("settings-save").disabled = false;
  form = { ...request, common, keys };
}

function input(field, value) {
  const options = field.kind === "switch" ? ["", "true", "false"] : field.options;
  const control = options ? make("select") : make("input");
  const isSecret = field.kind === "secret";
  const usual = field.default ? `${field.default} (the default)` : "The default";
  if (options) control.append(...options.map((each) => new Option(each || usual, each)));
  else Object.assign(control, { type: isSecret ? "password" : "text", placeholder: field.default ?? "" });
  Object.assign(control, { id: `key-${field.key}`, required: Boolean(field.required), spellcheck: false });
  Object.assign(control, { autocomplete: isSecret ? "new-password" : "off", autocapitalize: "none" });
  control.value = isSecret ? "" : (value ?? "");
  const kept = field.key === "password" ? "one is set, and stays unless the broker or the user changes" : "one is set";
  const hint = isSecret && value ? kept : field.hint;
  const label = Object.assign(make("label", field.key), { htmlFor: control.id });
  return {
    field,
    control,
    before: control.value,
    node: make("div", label, control, make("p.hint", hint && sentence(hint))),
  };
}

onSubmit(dialog, async () => {
  if (!form) return;
  const typed = (inputs) =>
    Object.fromEntries(
      inputs
        .filter(({ control, before }) => control.value !== (form.sendsAll ? "" : before))
        .map(({ field, control }) => [field.key, control.value]),
    );
  const body = { ...form.body, keys: typed(form.keys), ...(form.common.length ? { common: typed(form.common) } : {}) };
  const answer = await send(dialog, `setup/${form.path}`, body);
  if (!answer) return;
  dialog.close();
  form.then?.();
  if (!showByHand(answer)) say("Saved.");
});
// A password that was typed must not stay in the page.
dialog.addEventListener("close", () => dialog.querySelectorAll("[type=password]").forEach((each) => (each.value = "")));

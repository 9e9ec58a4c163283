// The people in the store, and renaming and forgetting them.

import { complain, onSubmit, send } from "./dialogs.js";
import { button, byId, fill, make, matches, named, say } from "./dom.js";
import { ago, count, number, seconds } from "./words.js";

const MOST_ROWS = 50;
const FEW_PEOPLE = 8;

let people = [];
let mayChange = false;
let lastSeen = new Map();
let rows = new Map(); // those shown, by name
let chosen = null; // whom a dialog is about

// Whoever has this name, or else has it in another letter case.
export function namesake(name) {
  const alike = people.map((person) => person.name).filter((each) => each.toLowerCase() === name.toLowerCase());
  return alike.includes(name) ? name : alike[0];
}

export function start(layout) {
  mayChange = layout.may_change;
}

export function take(news) {
  if (news.whole) {
    people = news.people;
    lastSeen = new Map(news.last_seen.map((sighting) => [sighting.person, sighting]));
    arrange();
  } else {
    for (const event of news.recent) if (event.type === "identity" && event.person) lastSeen.set(event.person, event);
  }
  for (const [name, { seen }] of rows) {
    const sighting = lastSeen.get(name);
    if (sighting) fill(seen, `Seen ${ago(news.time_s - seconds(sighting.ended))} at `, named(sighting.source));
  }
}

function arrange() {
  const focused = [...rows].find(([, row]) => row.node.contains(document.activeElement));
  const action = focused?.[1].buttons.indexOf(document.activeElement);
  const enrolled = people.filter((person) => person.sensors.length).length;
  byId("people-tools").hidden = people.length <= FEW_PEOPLE;
  if (byId("people-tools").hidden) byId("people-search").value = "";
  const found = people.filter((person) => matches(byId("people-search"), person.name));
  const [members, trainers] = [true, false].map((kind) => found.filter((person) => person.sensors.length > 0 === kind));

  rows = new Map();
  byId("people-list").replaceChildren(...members.slice(0, MOST_ROWS).map(row));
  byId("people-list").hidden = !members.length;
  byId("trainers-list").replaceChildren(...trainers.slice(0, MOST_ROWS).map(row));
  byId("trainers").hidden = !trainers.length;
  fill(byId("trainers-summary"), `${number(trainers.length)} with training examples only`);
  fill(byId("people-summary"), enrolled && `${number(enrolled)} enrolled`);
  fill(byId("people-note"), note(enrolled, found.length, Math.max(members.length, trainers.length)));
  byId("people-note").hidden = !byId("people-note").textContent;
  if (focused) (rows.get(focused[0])?.buttons[action] ?? byId("people-title")).focus();
}

function note(enrolled, found, longestList) {
  if (longestList > MOST_ROWS)
    return `These are the first ${MOST_ROWS} of ${number(longestList)}. Search to find the others.`;
  if (enrolled) return found ? "" : "Nobody has such a name.";
  return `Nobody is enrolled, so every walker is unknown. ${mayChange ? "Enrolling takes about half a minute of walking." : ""}`;
}

function row(person) {
  const amounts = person.sensors.map(({ sensor, walking_s }) => `${sensor}\u00a0${number(walking_s)}\u00a0s`);
  const buttons = [
    button("Rename", `Rename ${person.name}`, () => ask("rename", person)),
    button("Forget", `Forget ${person.name}`, () => ask("forget", person)),
  ];
  const seen = make("p.faint");
  const kept = make("p.faint", [...amounts, ...person.tasks.map((task) => `${task} examples`)].join(" · "));
  const node = make("li.person", make("strong", named(person.name)), mayChange && make("div", ...buttons), kept, seen);
  rows.set(person.name, { node, buttons, seen });
  return node;
}

function ask(id, person) {
  chosen = person.name;
  const dialog = byId(id);
  fill(dialog.querySelector("bdi"), chosen);
  complain(dialog, "");
  byId("rename-name").value = chosen;
  fill(
    byId("forget-words"),
    `This erases their ${count(person.recordings, "recording")} and every model made from them. It cannot be undone.`,
  );
  dialog.showModal();
  if (id === "rename") byId("rename-name").select();
}

// The row that opened the dialog is about to go, so the focus is given a place that stays.
async function change(id, body, words) {
  if (!(await send(byId(id), id, body))) return;
  byId(id).close();
  byId("people-title").focus();
  say(words);
}

onSubmit(byId("rename"), () => {
  const newName = byId("rename-name").value;
  change("rename", { name: chosen, new_name: newName }, `${chosen} is now called ${newName}.`);
});
onSubmit(byId("forget"), () => change("forget", { name: chosen }, `${chosen} is forgotten.`));
byId("people-search").addEventListener("input", arrange);

// Finished walks, changes of terrain and faults, newest first.

import { byId, make, named } from "./dom.js";
import { clock, health, percent, sentence, walker } from "./words.js";

const MOST_ROWS = 100;

export function take(news) {
  const list = byId("recent-list");
  if (news.whole) list.replaceChildren();
  list.prepend(...news.recent.map(row).reverse());
  while (list.children.length > MOST_ROWS) list.lastChild.remove();
  list.hidden = !list.children.length;
  byId("recent-none").hidden = !list.hidden;
}

function row(event) {
  const time = make("time.faint", clock(event.time));
  time.dateTime = event.time;
  time.title = new Date(event.time).toLocaleString();
  const detail = event.detail && make("p.faint", sentence(event.detail));
  return make("li.event", time, what(event), make("span.faint", named(event.zone ?? event.source)), detail);
}

function what(event) {
  if (event.type === "label") return make("span.faint", `${event.task}: `, named(event.label));
  if (event.type === "status") return make(event.detail ? "span.loss" : "span.faint", health(event));
  const notes = [event.person !== null && percent(event.confidence), event.direction].filter(Boolean).join(", ");
  return make("span", make(event.person === null ? "span" : "strong", walker(event)), make("span.faint", ` ${notes}`));
}

// Numbers, times and decisions as the page words them.

import { make, named } from "./dom.js";

const UNITS = { hz: " Hz", dbfs: " dBFS", mps2: " m/s²", deg: "°", s: " s" };
const LATE_S = 5; // as in events.py
const CLOCK = new Intl.DateTimeFormat(undefined, { timeStyle: "medium", hourCycle: "h23" });
const DAY = new Intl.DateTimeFormat(undefined, { month: "short", day: "numeric" });
const MINUTE = new Intl.DateTimeFormat(undefined, { timeStyle: "short", hourCycle: "h23" });
const WHOLE_DAY = new Intl.DateTimeFormat(undefined, { dateStyle: "full" });

export const number = (value, digits = 0) =>
  (Number(value.toFixed(digits)) || 0)
    .toLocaleString("en", { minimumFractionDigits: digits, maximumFractionDigits: digits })
    .replace("-", "−");

export const count = (amount, noun, plural = `${noun}s`) => `${number(amount)} ${amount === 1 ? noun : plural}`;

const capital = (text) => text.charAt(0).toUpperCase() + text.slice(1);

/** One of the daemon's messages, which follow "gaitd:" and put commands in backticks. Quoted names stay as they are. */
export function sentence(text) {
  const words = (/^(?!gaitd|phyphox)[a-z]+ /.test(text) ? capital(text) : text).replace(/[^.?]$/u, "$&.");
  const parts = words.split(/(\B'(?:\\.|[^'\\])*'|"(?:\\.|[^"\\])*"|`[^`]+`)/);
  return make(
    "span",
    ...parts.map((part, at) => (at % 2 === 0 ? part : part[0] === "`" ? make("code", part.slice(1, -1)) : named(part))),
  );
}

export const seconds = (isoTime) => Date.parse(isoTime) / 1000;

export const isLate = (event) => event.late_s > LATE_S;

/** A walk that a node kept through an outage is shown at its own time. */
export const happened = (event) => (isLate(event) ? event.ended : event.time);

const isToday = (time) => time.toDateString() === new Date().toDateString();

export const timeOfDay = (isoTime) => CLOCK.format(new Date(isoTime));

export const clock = (isoTime) => (isToday(new Date(isoTime)) ? CLOCK : DAY).format(new Date(isoTime));

export const day = (isoTime) => (isToday(new Date(isoTime)) ? "Today" : WHOLE_DAY.format(new Date(isoTime)));

/** The time, after the day unless that is today. */
export function moment(isoTime, format = CLOCK) {
  const time = new Date(isoTime);
  return isToday(time) ? format.format(time) : `${DAY.format(time)}, ${format.format(time)}`;
}

export function period(first, last) {
  if (day(first) !== day(last)) return `${moment(first, MINUTE)} to ${moment(last, MINUTE)}`;
  const times = new Set([first, last].map((time) => MINUTE.format(new Date(time))));
  return `${isToday(new Date(first)) ? "Today" : DAY.format(new Date(first))}, ${[...times].join(" to ")}`;
}

export function ago(ageS) {
  if (ageS < 60) return "just now";
  if (ageS < 3600) return `${Math.floor(ageS / 60)} min ago`;
  return ageS < 86400 ? `${Math.floor(ageS / 3600)} h ago` : `${count(Math.floor(ageS / 86400), "day")} ago`;
}

/** A reading's name ends in its unit. */
export function reading(key, value) {
  const [, name, unit] = key.match(/^(.+)_([^_]+)$/) ?? [];
  if (unit === "share") return [name, `${number(100 * value, 1)}%`];
  if (unit in UNITS) return [name.replaceAll("_", " "), number(value, unit === "mps2" ? 1 : 0) + UNITS[unit]];
  return [key.replaceAll("_", " "), String(Number(value.toPrecision(2)))];
}

/** Never 100%, which no probability here is. */
export const percent = (share) => (share > 0.99 ? ">99%" : `${number(100 * share)}%`);

export const health = ({ state, detail }) => (state === "streaming" && detail ? "Needs a look" : capital(state));

export function walker(walk) {
  if (walk.person !== null) return named(walk.person);
  if (walk.decision === "no_gait") return "Not a walk";
  if (walk.conflict) return "Sources disagree";
  return walk.phase === "update" ? "Someone" : "Unknown";
}

export const placeOf = (event) => event.zone ?? event.source;

/** Whose a finished walk was and how that is known, as nodes. */
export function verdict(walk) {
  const basis = walk.corrected ? "corrected" : walk.person !== null && percent(walk.confidence);
  const who = walk.corrected && walk.person === null ? "Nobody enrolled" : walker(walk);
  const notes = [basis, walk.direction, isLate(walk) && "arrived late"].filter(Boolean).join(", ");
  return [make(walk.person === null ? "span" : "strong", who), make("span.faint.notes", ` ${notes}`)];
}

/** "a, b and c", as nodes. */
export function listed(names, most = 3) {
  const parts = names.slice(0, most).map(named);
  if (names.length > most) parts.push(`${names.length - most} more`);
  return parts.flatMap((part, at) => [at === 0 ? "" : at === parts.length - 1 ? " and " : ", ", part]);
}

export function unusedName(stem, sources) {
  const names = [stem, ...sources.map((_, at) => `${stem}${at + 2}`)];
  return names.find((name) => !sources.some((source) => source.name === name));
}

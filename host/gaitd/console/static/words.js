// Numbers, times and decisions as the page words them.

import { make, named } from "./dom.js";

const UNITS = { hz: " Hz", dbfs: " dBFS", mps2: " m/s²", deg: "°", s: " s" };
const CLOCK = new Intl.DateTimeFormat(undefined, { timeStyle: "medium", hourCycle: "h23" });
const DAY = new Intl.DateTimeFormat(undefined, { month: "short", day: "numeric" });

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

export function clock(isoTime) {
  const time = new Date(isoTime);
  const isToday = time.toDateString() === new Date().toDateString();
  return isToday ? CLOCK.format(time) : DAY.format(time);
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

/** "a, b and c", as nodes. */
export function listed(names, most = 3) {
  const parts = names.slice(0, most).map(named);
  if (names.length > most) parts.push(`${names.length - most} more`);
  return parts.flatMap((part, at) => [at === 0 ? "" : at === parts.length - 1 ? " and " : ", ", part]);
}

// Adds a phone, and shows the QR code that pairs it.

import { showByHand } from "./by-hand.js";
import { complain, onSubmit, send } from "./dialogs.js";
import { byId, fill, named } from "./dom.js";
import * as enrol from "./enrol.js";
import { count, sentence, unusedName } from "./words.js";

const dialog = byId("phone");
let offer = null; // the source's name, and when its link was made and ends

export const isOpen = () => dialog.open;

export function addPhone({ sources, addresses }) {
  offer = null;
  byId("phone-name").value = unusedName("phone", sources);
  byId("phone-address").replaceChildren(
    ...addresses.map((each) => new Option(each.startsWith("127.") ? `${each} (no network)` : each, each)),
  );
  show("form", "Add a phone");
}

export async function invite(name) {
  offer = { name, madeAtMs: Infinity };
  for (const id of ["phone-offer", "phone-enrol", "phone-again"]) byId(id).hidden = true;
  fill(byId("phone-state"));
  show("pairing", "Pair ", named(name));
  const answer = await send(byId("phone-pairing"), "setup/pair", { name });
  if (!answer) return;
  offer = { name, madeAtMs: performance.now(), endsAtMs: performance.now() + 1000 * answer.lasts_s };
  drawCode(answer.modules);
  Object.assign(byId("phone-link"), { href: answer.link, textContent: answer.link });
  fill(byId("phone-fingerprint"), answer.fingerprint.toUpperCase().match(/../g).join(" "));
  byId("phone-offer").hidden = false;
}

/** A state that was asked for before the link was made says nothing about it. */
export function follow({ sources }, askedAtMs) {
  const source = sources.find((each) => each.name === offer?.name);
  if (!dialog.open || !source || askedAtMs < offer.madeAtMs) return;
  const leftMinutes = Math.ceil((offer.endsAtMs - performance.now()) / 60000);
  const isPaired = source.is_paired && !source.is_invited;
  const isOffered = source.is_invited && leftMinutes > 0;
  const isStreaming = isPaired && source.state === "streaming";
  byId("phone-offer").hidden = !isOffered;
  byId("phone-again").hidden = isOffered || isStreaming;
  byId("phone-enrol").hidden = !isStreaming;
  complain(byId("phone-pairing"), source.detail?.startsWith("cannot") && sentence(source.detail));
  const waiting = isOffered
    ? `The code works once, for ${count(leftMinutes, "more minute")}.`
    : "The code has expired.";
  const paired = isStreaming ? "The phone is sending." : "The phone is paired. Press Start on it.";
  fill(byId("phone-state"), isPaired ? paired : waiting);
}

function show(step, ...title) {
  fill(byId("phone-title"), ...title);
  for (const each of ["form", "pairing"]) byId(`phone-${each}`).hidden = each !== step;
  complain(byId(`phone-${step}`), "");
  if (!dialog.open) dialog.showModal();
  byId(step === "form" ? "phone-name" : "phone-title").focus();
}

// Black on white in a dark theme too, which not every camera reads.
function drawCode(rows) {
  const pen = Object.assign(byId("phone-code"), { width: rows.length, height: rows.length }).getContext("2d");
  for (const [y, row] of rows.entries()) {
    for (const [x, module] of [...row].entries()) {
      pen.fillStyle = module === "1" ? "#000" : "#fff";
      pen.fillRect(x, y, 1, 1);
    }
  }
}

onSubmit(byId("phone-form"), async () => {
  const name = byId("phone-name").value.normalize().trim();
  const answer = await send(byId("phone-form"), "setup/add-phone", { name, address: byId("phone-address").value });
  if (answer?.by_hand) dialog.close();
  if (answer && !showByHand(answer)) invite(name);
});
byId("phone-again").addEventListener("click", () => invite(offer.name));
byId("phone-enrol").addEventListener("click", () => {
  dialog.close();
  byId("setup").close();
  enrol.openFor(offer.name);
});

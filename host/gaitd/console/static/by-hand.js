// Shows the lines to add, where the daemon may not write its configuration.

import { complain, send } from "./dialogs.js";
import { byId, fill } from "./dom.js";
import { sentence } from "./words.js";

const dialog = byId("by-hand");

/** True if the daemon's answer leaves the change to the user. */
export function showByHand({ by_hand: change }) {
  if (!change) return false;
  fill(byId("by-hand-path"), change.path);
  fill(byId("by-hand-step"), sentence(change.step));
  fill(byId("by-hand-lines"), change.lines);
  byId("by-hand-lines").hidden = !change.lines;
  complain(dialog, "");
  dialog.showModal();
  return true;
}

byId("by-hand-reload").addEventListener("click", async () => {
  if (await send(dialog, "setup/reload")) dialog.close();
});

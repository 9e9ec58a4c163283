// Asks before a change that cannot be undone.

import { complain, onSubmit, send } from "./dialogs.js";
import { byId, fill, say } from "./dom.js";

const dialog = byId("confirm");
let asked = null;

/** `title` and `words` are lists of nodes and text. On a yes, `body` goes to `path`, `done` is said and `then` runs. */
export function confirm(question) {
  asked = question;
  fill(byId("confirm-title"), ...question.title);
  fill(byId("confirm-words"), ...question.words, !question.isReversible && " It cannot be undone.");
  fill(byId("confirm-yes"), question.verb ?? "Forget");
  fill(byId("confirm-no"), question.refusal ?? "Keep");
  complain(dialog, "");
  dialog.showModal();
}

onSubmit(dialog, async () => {
  const { path, body, done, then } = asked;
  const answer = await send(dialog, path, body);
  if (!answer) return;
  dialog.close();
  then?.(answer);
  if (!answer.by_hand) say(done);
});

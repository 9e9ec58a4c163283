// Shows what the daemon says of this phone's own walks.

import * as cues from "./cues.js";

const byId = (id) => document.getElementById(id);
const ENDINGS = {
  saving: ["That is enough", "Finish in the console, if it asks anything."],
  done: ["Enrolled", "Walk again, and your name appears here."],
  failed: ["Not enrolled", "The console says why."],
  cancelled: ["Cancelled", "Nothing was stored."],
};

let enrolment = null;
let shownWalk = "";
let enrollingWalk = null; // the walk that was enrolled ends as a stranger's, which is no news

function show(caption, headline, advice, isKnown = false) {
  for (const [id, words] of Object.entries({ caption, headline, advice })) {
    if (byId(id).textContent !== words) byId(id).textContent = words;
  }
  byId("headline").classList.toggle("known", isKnown);
}

export function reset() {
  byId("progress").hidden = true;
  show("", "Ready", "Enrol from the console, or just walk.");
}

export function take({ enrolment: fresh, walk }) {
  if (fresh) followEnrolment(fresh);
  byId("progress").hidden = fresh?.state !== "collecting";
  if (fresh?.state === "collecting") enrollingWalk = walk?.walk;
  else if (walk && JSON.stringify(walk) !== shownWalk && (walk.walk !== enrollingWalk || walk.person)) showWalk(walk);
}

function followEnrolment(fresh) {
  const before = enrolment?.id === fresh.id ? enrolment : null;
  const quarters = (each) => Math.floor((4 * each.walked_s) / each.wanted_s);
  enrolment = fresh;
  if (fresh.state === "collecting") {
    if (!before) cues.play("begun");
    else if (quarters(fresh) > quarters(before)) cues.play("quarter");
    Object.assign(byId("progress"), { max: fresh.wanted_s, value: fresh.walked_s });
    show("Enrolling", `${fresh.walked_s} of ${fresh.wanted_s} s`, "Walk until you hear three rising notes.");
  } else if (fresh.state !== before?.state) {
    const isGood = ["saving", "done"].includes(fresh.state);
    if (!isGood || before?.state !== "saving") cues.play(isGood ? "finished" : "failed");
    show("", ...ENDINGS[fresh.state]);
  }
}

function showWalk(walk) {
  shownWalk = JSON.stringify(walk);
  const isOver = walk.phase === "final";
  if (walk.decision === "no_gait") {
    if (byId("caption").textContent === "Walking now") reset();
  } else if (walk.person !== null) show(isOver ? "Last walk" : "Walking now", walk.person, "", true);
  else if (isOver) show("Last walk", "Unknown", "If you are enrolled, correct this walk in the console.");
  else show("Walking now", "Someone", "");
}

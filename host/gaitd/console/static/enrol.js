// Guides an enrolment: the form, the walk, and the advice. The daemon runs it, so it outlives this page.

import { confirm } from "./confirm.js";
import { complain, onSubmit, send, UNREACHABLE } from "./dialogs.js";
import { byId, fill, make, named } from "./dom.js";
import { nameField } from "./names.js";
import { showQuestion } from "./question.js";
import { number, sentence } from "./words.js";

const LENGTHS = { quick: 0.5, usual: 1, thorough: 2 };
const STEPS = ["form", "progress", "question", "result"];
const DOING = {
  walking: "Keep walking",
  "waiting for steps": "Walk as you usually do",
  "waiting for the device": "Waiting for the device",
};

const dialog = byId("enrol");
let layout = null;
let sources = [];
let followed = null; // the enrolment that this page has seen running, until its end has been shown
let step = "form";

const name = nameField(byId("enrol-name"), byId("enrol-known"), {
  taken: "This name is taken, so the walk is added to that person’s.",
  offers: true,
});

const isRunning = (job) => ["collecting", "asking", "saving"].includes(job?.state);
const sourceOf = (job) => sources.find((source) => source.name === job.source);
const chosenSource = () => sources[byId("enrol-source").selectedIndex];

export function start(fresh) {
  const hasRestarted = layout?.run !== fresh.run;
  layout = fresh;
  sources = layout.sources.filter((source) => source.enrol_s !== null);
  byId("enrol-open").hidden = !layout.may_change || !sources.length;
  byId("enrolling-show").hidden = !layout.may_change;
  byId("enrol-demo").hidden = !layout.demo;
  byId("enrol-source").replaceChildren(
    ...sources.map((each) => new Option(`${each.name} (${each.sensor})`, each.name)),
  );
  if (sources.length) describeSource();
  if (hasRestarted && isRunning(followed)) {
    const trouble = "the daemon restarted; see under People whether anything was stored";
    followed = { ...followed, number: 0, state: "failed", trouble };
    show();
  }
}

export function take({ enrolment }) {
  const isOurs = isRunning(followed) && enrolment?.number === followed.number;
  if (!isOurs && !(isRunning(enrolment) && enrolment.number > (followed?.number ?? 0))) return;
  followed = { ...enrolment, person: enrolment.person ?? followed.person };
  if (byId("enrol-progress").querySelector(".error").textContent === UNREACHABLE) complain(byId("enrol-progress"), "");
  show();
}

export function lose() {
  complain(byId("enrol-progress"), UNREACHABLE);
}

function describeSource() {
  const { how_to_walk: how, enrol_s: usualS } = chosenSource();
  const lengths = byId("enrol-seconds");
  const place = lengths.length ? lengths.selectedIndex : 1;
  const options = Object.entries(LENGTHS).map(
    ([words, share]) => new Option(`${share * usualS} s, ${words}`, share * usualS),
  );
  lengths.replaceChildren(...options);
  lengths.selectedIndex = place;
  fill(byId("enrol-how"), !layout.demo && how);
}

function goTo(next, ...title) {
  fill(byId("enrol-title"), ...title);
  if (next === step) return;
  step = next;
  for (const each of STEPS) byId(`enrol-${each}`).hidden = each !== step;
  if (dialog.open) focus();
}

const focus = () => byId({ form: "enrol-name", result: "enrol-done" }[step] ?? "enrol-title").focus();

function show() {
  const job = followed;
  const amount = `${number(Math.floor(job.walked_s))} of ${number(job.wanted_s)} s of walking`;
  byId("enrolling").hidden = !isRunning(job) && (dialog.open || !layout.may_change || job.state === "cancelled");
  byId("enrolling").classList.toggle("warn", job.state === "asking");
  if (job.state === "asking") {
    fill(byId("enrolling-words"), "Enrolling ", make("strong", named(job.person)), " waits for an answer.");
    if (step !== "question") complain(byId("enrol-question"), "");
    goTo("question", "Is this ", named(job.person), "?");
    showQuestion(job);
  } else if (isRunning(job)) {
    fill(byId("enrolling-words"), "Enrolling ", make("strong", named(job.person)), `: ${amount}.`);
    showProgress(job, amount);
  } else {
    fill(
      byId("enrolling-words"),
      make("strong", named(job.person)),
      job.state === "done" ? " is enrolled." : " was not enrolled.",
    );
    showResult(job);
  }
}

function showProgress(job, amount) {
  goTo("progress", "Enrolling ", named(job.person));

  const doing = layout.demo
    ? job.walked_s
      ? "The synthetic walker is walking"
      : "The synthetic walker is on the way"
    : DOING[job.doing];
  fill(byId("enrol-doing"), job.state === "saving" ? "That is enough. Saving…" : doing);
  Object.assign(byId("enrol-bar"), { max: job.wanted_s, value: job.walked_s });
  fill(byId("enrol-amount"), amount, " at ", named(job.source));
  const how = layout.demo ? "" : `${sourceOf(job)?.how_to_walk ?? ""} Turning round and pausing are fine. `;
  const guide = `${how}It goes on if you leave this page.`;
  fill(byId("enrol-guide"), job.trouble ? sentence(job.trouble) : guide);
  byId("enrol-cancel").disabled = job.state === "saving";
}

function showResult(job) {
  const isDone = job.state === "done";
  const failure = job.state === "cancelled" ? "Enrolment cancelled" : "Not enrolled";
  goTo("result", ...(isDone ? [named(job.person), " is enrolled"] : [failure]));
  const sensor = sourceOf(job)?.sensor;
  const others = sources.some((source) => source.sensor !== sensor) ? " Each other kind needs a walk of its own." : "";
  const stored = `Stored ${number(job.walked_s)} s of walking, so ${sensor} sensors can name them now.${others}`;
  const outcome = job.walked_s ? stored : "This walk was stored already.";
  fill(byId("enrol-outcome"), isDone ? outcome : sentence(job.trouble ?? "nothing was stored"));
  byId("enrol-advice").replaceChildren(...job.advice.map((words) => make("li", sentence(words))));
  byId("enrol-undo").hidden = !isDone || !job.recordings.length;
  fill(byId("enrol-again"), isDone ? "Add another walk" : "Try again");
}

function showForm(person) {
  name.set(person);
  byId("enrol-consent").checked = false;
  complain(byId("enrol-form"), "");
  goTo("form", "Enrol someone");
}

function open() {
  dialog.showModal();
  byId("enrolling").hidden = !isRunning(followed);
  focus();
}

export function openFor(sourceName) {
  const place = sources.findIndex((source) => source.name === sourceName);
  if (place >= 0) {
    byId("enrol-source").selectedIndex = place;
    describeSource();
  }
  if (!isRunning(followed)) showForm("");
  open();
}

byId("enrol-open").addEventListener("click", () => openFor(null));
byId("enrolling-show").addEventListener("click", open);
byId("enrol-again").addEventListener("click", () => showForm(followed.person));
byId("enrol-source").addEventListener("change", describeSource);
byId("enrol-undo").addEventListener("click", () =>
  confirm({
    title: ["Undo this enrolment?"],
    words: [
      `This erases the ${number(followed.walked_s)} s of walking that were just stored for `,
      named(followed.person),
      ".",
    ],
    path: "forget-recordings",
    body: { ids: followed.recordings },
    done: "The enrolment is undone.",
    then: () => dialog.close(),
  }),
);
byId("enrol-cancel").addEventListener("click", () => send(byId("enrol-progress"), "cancel"));
dialog.addEventListener("close", () => byId("enrol-open").focus());
onSubmit(byId("enrol-form"), async () => {
  if (!(await name.isRead())) return;
  const body = {
    name: byId("enrol-name").value,
    source: chosenSource().name,
    seconds: Number(byId("enrol-seconds").value),
    ask: true,
  };
  const answer = await send(byId("enrol-form"), "enrol", body);
  if (!answer) return;
  followed = { ...answer.enrolment, person: answer.enrolment.person ?? body.name };
  show();
});

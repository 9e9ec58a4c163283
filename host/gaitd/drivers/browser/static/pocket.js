// Keeps the screen on, and ignores every touch but a slide along the whole track.

const FAR_ENOUGH = 0.9;
const [knob, track] = ["knob", "track"].map((id) => document.getElementById(id));

export function lock(stop, signal) {
  const on = (target, type, listener) => target.addEventListener(type, listener, { signal, passive: false });
  let fromX = null;
  const reach = (event) => (event.clientX - fromX) / (track.clientWidth - knob.clientWidth);

  function slideTo(share) {
    knob.style.translate = `${Math.min(1, Math.max(0, share)) * (track.clientWidth - knob.clientWidth)}px`;
  }

  function release(event) {
    const box = track.getBoundingClientRect();
    const isOnTrack = Math.abs(event.clientY - box.top - box.height / 2) < box.height;
    if (event.type === "pointerup" && fromX !== null && isOnTrack && reach(event) > FAR_ENOUGH) stop();
    fromX = null;
    slideTo(0);
  }

  on(knob, "pointerdown", (event) => {
    fromX = event.clientX;
    knob.setPointerCapture(event.pointerId);
  });
  on(knob, "pointermove", (event) => fromX !== null && slideTo(reach(event)));
  for (const type of ["pointerup", "pointercancel"]) on(knob, type, release);
  on(knob, "click", (event) => event.detail === 0 && stop()); // from a keyboard or a screen reader
  for (const type of ["touchmove", "contextmenu", "gesturestart"])
    on(document, type, (event) => event.preventDefault());

  document.documentElement.classList.add("locked");
  document.documentElement.requestFullscreen?.().catch(() => {}); // hides the address bar, where that is possible
  signal.addEventListener("abort", () => {
    document.documentElement.classList.remove("locked");
    if (document.fullscreenElement) document.exitFullscreen();
  });
  stayAwake(signal);
  on(document, "visibilitychange", () => document.hidden || stayAwake(signal)); // hiding the page ends the lock
}

async function stayAwake(signal) {
  const held = await navigator.wakeLock?.request("screen").catch(() => null);
  document.getElementById("awake").hidden = Boolean(held);
  if (signal.aborted) held?.release();
  else signal.addEventListener("abort", () => held?.release());
}

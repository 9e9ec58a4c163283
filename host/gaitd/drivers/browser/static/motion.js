// The accelerometer, with gravity, in m/s² and with the specification's signs: +9.8 on z when the screen faces up.

// WebKit, which every browser on an iPhone or iPad uses, passes on Core Motion's opposite signs.
const isApple =
  /iPhone|iPad|iPod/.test(navigator.userAgent) ||
  (/Macintosh/.test(navigator.userAgent) && navigator.maxTouchPoints > 1);
const SIGN = isApple ? -1 : 1;

const rounded = (value) => Math.round(1e4 * value) / 1e4;

/** Must be called in a tap, or Safari refuses without asking. */
export async function isAllowed() {
  try {
    return (await DeviceMotionEvent.requestPermission?.()) !== "denied";
  } catch {
    return false;
  }
}

/** Gives `take` rows of seconds, x, y and z. The event's `interval` is not used, as browsers differ on its unit. */
export function listen(take, signal) {
  function onMotion({ timeStamp, accelerationIncludingGravity: reading }) {
    const values = [reading?.x, reading?.y, reading?.z];
    if (values.every(Number.isFinite)) take([timeStamp / 1000, ...values.map((value) => SIGN * value)].map(rounded));
  }
  addEventListener("devicemotion", onMotion, { signal });
}

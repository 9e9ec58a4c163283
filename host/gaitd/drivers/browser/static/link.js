// Pairs with the daemon, and posts to it.

const PATIENCE_MS = 5000;
const KEY = "gaitd-phone";

let credential = null;

/** Resolves to the status and the body. The status is 0 if there was no answer. */
async function post(path, secret, body = {}) {
  const headers = { Authorization: `Bearer ${secret}`, "Content-Type": "application/json" };
  try {
    const signal = AbortSignal.timeout(PATIENCE_MS);
    const response = await fetch(path, { method: "POST", headers, body: JSON.stringify(body), signal });
    return { status: response.status, body: await (response.ok ? response.json() : response.text()) };
  } catch {
    return { status: 0, body: "gaitd is not answering. Check that it is running, and load this page again." };
  }
}

export const send = (session, rows) => post("samples", credential, { session, rows });

// A browser may be set to refuse storage. The pairing then lasts as long as the page.
function remembered(fresh) {
  try {
    if (fresh) localStorage.setItem(KEY, fresh);
    return localStorage.getItem(KEY);
  } catch {
    return fresh;
  }
}

/** Resolves to null, or to why this phone cannot send. A used link does no harm on the phone that used it. */
export async function pair() {
  const code = location.hash.slice(1);
  const offered = /^[\w.-]+$/.test(code) ? await post("pair", code) : null;
  if (offered?.status === 0) return offered.body;
  history.replaceState(null, "", location.pathname);
  credential = remembered(offered?.body.credential);
  if (offered && credential?.split(".")[0] !== code.split(".")[0]) return offered.body;
  const trial = await send("", []);
  return trial.status === 200 ? null : offered?.status === 401 ? offered.body : trial.body;
}

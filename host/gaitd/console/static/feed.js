// Keeps asking the daemon for what the page lacks, through its restarts.

import { get, Refusal } from "./api.js";

const EVERY_MS = 200;
const RETRY_MS = 1000;
const FORGIVEN_FAILURES = 1;

/**
 * `page.start(layout)` is called on each connection or new configuration,
 * `page.take(news)` with each answer, and `page.link(state)` with
 * "live", "lost" or "locked". `page.signals()` says which signals it wants. A hidden tab asks for nothing.
 */
export function follow(page) {
  let run = null;
  let config = null;
  let place = {};
  let failures = 0;

  async function ask(path, query) {
    try {
      return await get(path, query);
    } catch (error) {
      const isLocked = error instanceof Refusal && [401, 403].includes(error.status);
      if (++failures > FORGIVEN_FAILURES) page.link(isLocked ? "locked" : "lost");
      return null;
    }
  }

  async function step() {
    if (run === null) {
      const layout = await ask("layout");
      if (!layout) return;
      [run, config, place] = [layout.run, layout.config, {}];
      page.start(layout);
    }
    const from = place;
    const news = await ask("news", { ...from, signals: page.signals() });
    if (news?.run !== run || news.config !== config) {
      run = null;
      return;
    }
    if (place === from) place = { edition: news.edition, seq: news.seq, walks: news.walks };
    failures = 0;
    page.link("live");
    page.take({ ...news, areWalksNew: news.whole || news.walks !== from.walks });
  }

  async function loop() {
    try {
      if (!document.hidden) await step();
    } finally {
      setTimeout(loop, failures > FORGIVEN_FAILURES ? RETRY_MS : EVERY_MS);
    }
  }

  loop();
  return { askForEverything: () => (place = {}) };
}

// Questions to the server go one at a time. It answers them so anyway, and the browser's few
// connections must stay free for Stop.
import { ask } from "../pages/common.js";

const LIMIT_MS = 660_000;
const waiting = [];
let busy = false;
let onBusy = () => {};

export const whenBusy = (listener) => (onBusy = listener);

/** `rank` 0 goes first. A newer job with the same `key` takes the place of one that still waits. */
export function queue(job, { rank = 0, key } = {}) {
  const older = waiting.findIndex((each) => key && each.key === key);
  if (older >= 0) waiting.splice(older, 1);
  waiting.push({ job, rank, key });
  waiting.sort((a, b) => a.rank - b.rank);
  if (!busy) work();
}

let onError = () => {};
export const whenFailed = (listener) => (onError = listener);

async function work() {
  onBusy((busy = true));
  await null; // so that what is queued together is taken by rank
  while (waiting.length) await waiting.shift().job().catch(onError);
  onBusy((busy = false));
}

export const question = (plan, what, values = {}) => ask(`/plans/${plan}/${what}?${new URLSearchParams(values)}`, { limitMs: LIMIT_MS });
export const edit = (plan, body) => ask(`/plans/${plan}/edit`, { body, limitMs: LIMIT_MS });

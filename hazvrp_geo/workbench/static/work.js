// The one job that this tab is waiting for, with its progress bar, and any problem.

import { byId } from "./dom.js";
import { call, follow } from "./server.js";

let current = null;

export const isWorking = () => Boolean(current);

export function showProblem(message) {
  Object.assign(byId("problem"), { textContent: message ?? "", hidden: !message });
}

function showProgress(step, share = null) {
  const bar = byId("progress").querySelector("progress"), words = byId("progress").querySelector("span");
  byId("progress").hidden = !step;
  document.body.classList.toggle("working", Boolean(step));
  if (words.textContent !== `${step}…`) words.textContent = `${step}…`;
  if (share === null) bar.removeAttribute("value");
  else bar.value = share;
}

export function stopWork() {
  if (current?.job) call("cancel", { job: current.job }).catch(() => {});
  current = null;
  showProgress(null);
}

/** Starts a job in place of any other. `start` returns the server's answer that names it. */
export async function work(start, onAnswer) {
  stopWork();
  const own = (current = {}), wanted = () => current === own;
  showProblem(null);
  showProgress("Starting");
  try {
    own.job = (await start()).job;
    if (wanted()) await follow(own.job, { onProgress: showProgress, onAnswer, wanted });
    else await call("cancel", { job: own.job });
  } catch (error) {
    if (wanted()) throw error;
  } finally {
    if (wanted()) {
      current = null;
      showProgress(null);
    }
  }
}

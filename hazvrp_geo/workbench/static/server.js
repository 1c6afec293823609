// Calls to the server. Addresses are relative, so each carries the token.

export class Problem extends Error {
  constructor({ message, field = null }) {
    super(message);
    this.field = field;
  }
}

const STOPPED = "The workbench has stopped. Run hazvrp serve again: your kept scenarios and last entries are saved.";

async function send(address, method, body) {
  let response, answer;
  try {
    response = await fetch(address, { method, body });
    answer = response.headers.get("content-type")?.includes("json") ? await response.json() : {};
  } catch {
    throw new Problem({ message: STOPPED });
  }
  if (!response.ok) throw new Problem(answer.problem ?? { message: `The server failed (${response.status}). Its window says why.` });
  return answer;
}

export const call = (name, body = {}) => send(`api/${name}`, "POST", JSON.stringify(body));

/** Uploads files that belong together, and returns the name of the batch. */
export async function upload(files, mostBytes, onFile) {
  const large = files.find((file) => file.size > mostBytes);
  if (large) {
    throw new Problem({ message: `${large.name} is over the limit of ${mostBytes / 1e6} MB. Cut it down to your area, or name it in the study file that you start the workbench with.` });
  }
  const batch = crypto.randomUUID().replaceAll("-", "");
  for (const file of files) {
    onFile(file.name);
    await send(`upload/${batch}/${encodeURIComponent(file.name)}`, "PUT", file);
  }
  return batch;
}

/** Reports a job's progress and answers until it ends, or is no longer `wanted`. */
export async function follow(job, { onProgress, onAnswer, wanted = () => true }) {
  for (let seen = 0; ;) {
    const news = await call("news", { job, seen });
    if (!wanted()) return;
    if (news.answer) await onAnswer(news.answer);
    if (news.state === "failed") throw new Problem(news.problem);
    if (news.state !== "running" || !wanted()) return;
    onProgress(news.step, news.share);
    seen = news.answers;
  }
}

// Asking the server from a script.

// Resolves to the answer's JSON. Rejects with a sentence for the user.
export async function ask(url, body) {
  let response, answer;
  try {
    response = await fetch(url, { method: body ? "POST" : "GET", body, headers: { Accept: "application/json" } });
    answer = await response.json();
  } catch {
    throw new Error("massfed does not answer. Is it still running in its terminal?");
  }
  if (!response.ok) throw new Error(answer.problem);
  return answer;
}

export function fieldsOf(form) {
  return new URLSearchParams(new FormData(form));
}

// A function that runs `work` once typing pauses, and never twice at a time.
export function afterTyping(work) {
  let timer, queue = Promise.resolve(), isQueued = false;
  function run() {
    if (isQueued) return;
    isQueued = true;
    queue = queue.then(() => {
      isQueued = false;
      return work();
    });
  }
  return () => {
    clearTimeout(timer);
    timer = setTimeout(run, 250);
  };
}

// Why these files are too much to send, or nothing.
export function overLimit(files, limit) {
  const size = [...files].reduce((sum, file) => sum + file.size, 0);
  return size > limit ? `This is over the limit of ${(limit / 2 ** 20).toLocaleString("en")} MiB.` : "";
}

export function warnOnLeaving(hasUnsavedWork) {
  addEventListener("beforeunload", (event) => hasUnsavedWork() && event.preventDefault());
}

// The jobs that this browser has opened. The gateway keeps no such list, as it knows no users.
const KEY = "massfed-jobs";
const MOST = 50;

function remembered() {
  try {
    return JSON.parse(localStorage.getItem(KEY) ?? "[]").filter((job) => new Date(job.expires) > new Date());
  } catch {
    return [];
  }
}

function remember(jobs) {
  try {
    localStorage.setItem(KEY, JSON.stringify(jobs.slice(0, MOST)));
  } catch {
    // Storage is switched off or full, and the job's address still works.
  }
}

const deleted = new URLSearchParams(location.search).get("deleted");
const { id, name, created, expires } = document.getElementById("job")?.dataset ?? {};
const jobs = remembered().filter((job) => job.id !== deleted && job.id !== id);
if (id) jobs.push({ id, name, created, expires });
remember(jobs.sort((one, other) => other.created.localeCompare(one.created)));

const section = document.getElementById("earlier-jobs");
for (const job of section ? jobs : []) {
  const link = Object.assign(document.createElement("a"), { href: `/jobs/${encodeURIComponent(job.id)}`, textContent: job.name });
  const date = Object.assign(document.createElement("span"), { className: "hint", textContent: new Date(job.created).toLocaleString() });
  section.querySelector("ul").appendChild(document.createElement("li")).append(link, " ", date);
  section.hidden = false;
}

for (const form of document.querySelectorAll("form[data-confirm]")) {
  form.addEventListener("submit", (event) => confirm(form.dataset.confirm) || event.preventDefault());
}

// What every page gets: spectrum viewers, and forms that take a dropped file.
import { startViewers } from "./viewer.js";

startViewers(document);

// data-drop="submit" also sends the form.
for (const form of document.querySelectorAll("form[data-drop]")) {
  const carriesFile = (event) => event.dataTransfer.types.includes("Files");
  document.addEventListener("dragover", (event) => {
    if (!carriesFile(event)) return;
    event.preventDefault();
    form.classList.add("dropping");
  });
  document.addEventListener("dragleave", () => form.classList.remove("dropping"));
  document.addEventListener("drop", (event) => {
    if (!carriesFile(event)) return;
    event.preventDefault();
    form.classList.remove("dropping");
    const input = form.querySelector("input[type=file]");
    input.files = event.dataTransfer.files;
    input.dispatchEvent(new Event("change", { bubbles: true }));
    if (form.dataset.drop === "submit") form.requestSubmit();
  });
}

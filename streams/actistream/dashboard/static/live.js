// Keeps the parts of a page marked `data-live` current, and sends forms without leaving the page.

import { morph } from "./morph.js";

const TOAST_MS = 10_000;
const BURST_MS = 500;
const TIMEOUT_MS = 20_000;
const { refreshSeconds, csrf } = document.body.dataset;

let timer;
let newestRequest = 0;
let events = null;

function parse(html) {
  return new DOMParser().parseFromString(html, "text/html");
}

function showOffline(reason) {
  document.body.classList.toggle("offline", reason !== null);
  for (const notice of document.querySelectorAll("#offline [data-reason]")) {
    notice.hidden = notice.dataset.reason !== reason;
  }
  document.getElementById("offline").hidden = reason === null;
}

function toast(text) {
  const message = document.createElement("p");
  message.textContent = text;
  const toasts = document.getElementById("toasts");
  toasts.append(message);
  if (toasts.children.length > 3) toasts.firstElementChild.remove();
  setTimeout(() => message.remove(), TOAST_MS);
}

function refreshIn(delayMs) {
  clearTimeout(timer);
  if (!document.hidden) timer = setTimeout(refresh, delayMs);
}

function isSignInPage(url) {
  return new URL(url).pathname === "/sign-in";
}

function apply(page) {
  // An alert that arrives above must not slide another one's button under the pointer.
  const inUse = document.querySelector("article form:focus-within, article form:hover");
  const top = inUse?.getBoundingClientRect().top;
  for (const region of document.querySelectorAll("[data-live]")) {
    const fresh = page.getElementById(region.getAttribute("id"));
    if (fresh) morph(region, fresh);
  }
  if (inUse?.isConnected) scrollBy(0, inUse.getBoundingClientRect().top - top);
  document.title = page.title;
  document.dispatchEvent(new Event("refreshed"));
}

async function refresh() {
  const request = ++newestRequest;
  try {
    const response = await fetch(location.href, { signal: AbortSignal.timeout(TIMEOUT_MS) });
    const html = await response.text();
    if (request !== newestRequest) return;
    if (isSignInPage(response.url)) showOffline("signed-out");
    else if (!response.ok) showOffline("unreachable");
    else {
      showOffline(null);
      apply(parse(html));
      listen();
    }
  } catch {
    if (request === newestRequest) showOffline("unreachable");
  }
  refreshIn(refreshSeconds * 1000);
}

// A browser allows few connections to one host, so only a tab in view holds the stream open.
function listen() {
  if (document.hidden) {
    events?.close();
  } else if (!events || events.readyState === EventSource.CLOSED) {
    events = new EventSource("/v1/events");
    let waiting = false;
    events.addEventListener("alert", (event) => {
      // Nudges are for the patient, and too many to announce.
      const nudgeTypes = document.body.dataset.nudgeTypes.split(" ");
      if (!nudgeTypes.includes(JSON.parse(event.data).type)) toast("A new alert has arrived.");
      if (waiting) return;
      waiting = true;
      setTimeout(() => {
        waiting = false;
        refresh();
      }, BURST_MS);
    });
  }
}

function post(form, body) {
  // Unlike fetch, this reports the progress of an upload.
  return new Promise((resolve) => {
    const request = new XMLHttpRequest();
    const progress = form.querySelector("progress");
    request.upload.addEventListener("progress", ({ loaded, total }) => {
      if (loaded < total) progress?.setAttribute("value", loaded / total);
      else progress?.removeAttribute("value");
    });
    request.addEventListener("loadend", () => resolve(request));
    request.open("POST", form.getAttribute("action"));
    request.setRequestHeader("X-CSRF-Token", csrf);
    request.send(body);
  });
}

function failure(request) {
  if (request.status === 0) return "The service could not be reached. What you entered is still here; try again.";
  if (isSignInPage(request.responseURL)) return "You are signed out. Sign in from another tab, then reload this one.";
  if (request.status < 400) return null;
  return parse(request.responseText).getElementById("problem")?.textContent ?? "That did not work. Try again.";
}

async function whileBusy(form, work) {
  if (form.hasAttribute("aria-busy")) return;
  form.setAttribute("aria-busy", "true");
  try {
    await work();
  } finally {
    form.removeAttribute("aria-busy");
  }
}

async function saveAlert(form, submitter) {
  const sent = new URLSearchParams(new FormData(form, submitter));
  if (sent.get("action") === "note" && !sent.get("note").trim()) return toast("Write the note first.");
  const problem = failure(await post(form, sent));
  if (problem) return toast(problem);
  // What was typed while the note was on its way stays in the field.
  const { note } = form.elements;
  if (note.value.startsWith(sent.get("note"))) note.value = note.value.slice(sent.get("note").length);
  toast(submitter?.dataset.done ?? "Saved.");
  const card = form.closest("article");
  const neighbour = card.nextElementSibling ?? card.previousElementSibling;
  await refresh();
  if (document.activeElement === document.body) {
    const target = [card, neighbour].find((element) => element?.isConnected) ?? document.querySelector("main");
    target.focus({ preventScroll: true });
  }
}

async function saveEntry(form, submitter) {
  if (form.dataset.confirm && !confirm(form.dataset.confirm)) return;
  const problem = failure(await post(form, new URLSearchParams(new FormData(form, submitter))));
  if (problem) return toast(problem);
  form.reset();
  toast(form.dataset.done);
  await refresh();
}

// The files stay chosen, so that a question about them can be answered and the form sent again.
async function upload(form, submitter) {
  const outcome = document.getElementById("outcome");
  const bytes = [...form.elements.files.files].reduce((sum, file) => sum + file.size, 0);
  if (bytes > Number(form.dataset.maxBytes)) return toast(form.dataset.tooLarge);
  const request = await post(form, new FormData(form, submitter));
  const page = parse(request.responseText);
  const fresh = page.getElementById("outcome");
  if (!fresh) return toast(failure(request));
  const options = document.getElementById("options");
  if (options) options.open ||= page.getElementById("options").open;
  outcome.replaceChildren(...fresh.childNodes);
  outcome.hidden = false;
  outcome.focus();
}

document.addEventListener("submit", (event) => {
  const form = event.target;
  const send = { alert: saveAlert, entry: saveEntry, upload }[form.dataset.send];
  if (!send) return;
  event.preventDefault();
  whileBusy(form, () => send(form, event.submitter));
});

// Typing in a search box, or choosing a filter, narrows the page at once.
document.addEventListener("input", (event) => {
  const form = event.target.closest("form[data-filter]");
  if (!form || !form.checkValidity()) return;
  const given = [...new FormData(form)].filter(([, value]) => value !== "");
  history.replaceState(null, "", `${location.pathname}?${new URLSearchParams(given)}`);
  refreshIn(200);
});

document.addEventListener("click", async (event) => {
  const field = document.getElementById(event.target.dataset.copy);
  if (!field) return;
  field.select();
  try {
    await navigator.clipboard.writeText(field.value);
    toast("Copied.");
  } catch {
    toast("The address is selected; copy it with the keyboard.");
  }
});

if (refreshSeconds) {
  document.addEventListener("visibilitychange", () => {
    listen();
    refreshIn(0);
  });
  listen();
  refreshIn(refreshSeconds * 1000);
}

// The page can be typed in before this script has arrived.
for (const field of document.querySelectorAll("form[data-filter] input")) {
  if (field.value !== field.defaultValue) field.dispatchEvent(new Event("input", { bubbles: true }));
}

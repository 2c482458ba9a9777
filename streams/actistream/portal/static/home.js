// Keeps the patient's page current, and turns on push. The forms work without it.

const REFRESH_MS = 30_000;
const seen = new Set();

function showPush(state) {
  for (const part of document.querySelectorAll("[data-when]")) {
    part.hidden = !part.dataset.when.split(" ").includes(state);
  }
}

async function startPush() {
  if (!("serviceWorker" in navigator && "PushManager" in window && "Notification" in window)) {
    // Only Safari on an iPhone or iPad has `standalone`, and it offers push once the page is installed.
    return showPush(navigator.standalone === false ? "install" : "missing");
  }
  navigator.serviceWorker.onmessage = refresh;
  await navigator.serviceWorker.register("/static/me/worker.js", { scope: "/me" });
  const [registration, session] = await Promise.all([navigator.serviceWorker.ready, readSession()]);

  async function turnOn() {
    // Safari asks only in direct answer to a tap, so nothing is awaited before this.
    const permission = await Notification.requestPermission();
    if (permission !== "granted") return permission === "denied" ? "blocked" : "off";
    // One that the service does not know has expired, or is from before this link.
    await (await registration.pushManager.getSubscription())?.unsubscribe();
    await subscribeWith(registration, session.push_key);
    return "on";
  }
  document.querySelector("#push button").onclick = () => turnOn().then(showPush, () => showPush("failed"));

  const current = await registration.pushManager.getSubscription();
  if (Notification.permission === "denied") showPush("blocked");
  else showPush(current && current.endpoint === session.endpoint ? "on" : "off");
}

async function reportShownNudge() {
  const id = document.querySelector("[data-nudge]")?.dataset.nudge;
  if (!id || seen.has(id) || document.hidden) return;
  await report("/me/receipts", { id, step: "delivered", way: "page" });
  seen.add(id);
}

async function refresh() {
  if (document.hidden) return;
  try {
    const response = await fetch("/me");
    if (response.redirected) return location.replace(response.url);
    if (!response.ok) throw new Error(`the service answered ${response.status}`);
    const page = new DOMParser().parseFromString(await response.text(), "text/html");
    for (const id of ["live", "pause", "zone"]) {
      const [shown, fresh] = [document.getElementById(id), page.getElementById(id)];
      if (shown && fresh && !shown.isEqualNode(fresh)) shown.replaceWith(fresh);
    }
    await reportShownNudge();
    document.getElementById("offline").hidden = true;
  } catch {
    document.getElementById("offline").hidden = false;
  }
}

async function visit() {
  if (document.hidden) return;
  await Promise.allSettled([reportVisit()]);
  await refresh();
}

// From the link in a text or a mail. A scanner that fetches the link has no session, and so opens nothing.
const opened = new URLSearchParams(location.search).get("message");
if (opened) {
  history.replaceState(null, "", "/me");
  Promise.allSettled([report("/me/receipts", { id: opened, step: "opened", way: "page" })]);
}
if (document.getElementById("push")) startPush().catch(() => showPush("missing"));
document.addEventListener("visibilitychange", visit);
setInterval(refresh, REFRESH_MS);
visit();
for (const option of document.querySelectorAll("[name=language] option")) {
  option.textContent = new Intl.DisplayNames([option.value], { type: "language" }).of(option.value);
}

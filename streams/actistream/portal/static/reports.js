// What both the page and its service worker tell the service. A classic script, which every worker can load.

async function readSession() {
  const response = await fetch("/me/session", { redirect: "error" });
  if (!response.ok) throw new Error(`the service answered ${response.status}`);
  return response.json();
}

async function report(path, body) {
  const headers = { "Content-Type": "application/json", "X-CSRF-Token": (await readSession()).csrf_token };
  const response = await fetch(path, { method: "POST", headers, body: JSON.stringify(body), redirect: "error" });
  if (!response.ok) throw new Error(`the service answered ${response.status}`);
}

function reportVisit() {
  return report("/me/visit", { timezone: Intl.DateTimeFormat().resolvedOptions().timeZone });
}

function keyBytes(key) {
  return Uint8Array.from(atob(key.replaceAll("-", "+").replaceAll("_", "/")), (letter) => letter.charCodeAt(0));
}

async function subscribeWith(registration, key) {
  const options = { userVisibleOnly: true, applicationServerKey: keyBytes(key) };
  await report("/me/push", await registration.pushManager.subscribe(options));
}

// Shows each push, and reports what became of it. It caches nothing, so a phone holds no health data.

importScripts("/static/me/reports.js");

self.addEventListener("install", () => self.skipWaiting());

self.addEventListener("push", (event) => event.waitUntil(show(event.data.json())));

self.addEventListener("notificationclick", (event) => {
  event.notification.close();
  const { id } = event.notification.data;
  const work = [report("/me/receipts", { id, step: "opened", way: "push" })];
  if (event.action) work.push(report("/me/receipts", { id, step: "answered", way: "push", answer: event.action }));
  else work.push(openPage());
  event.waitUntil(Promise.allSettled(work));
});

self.addEventListener("pushsubscriptionchange", (event) => {
  event.waitUntil(readSession().then((session) => subscribeWith(self.registration, session.push_key)));
});

async function show({ id, tag, lang, title, body, answers }) {
  const actions = Object.entries(answers).map(([action, label]) => ({ action, title: label }));
  const icon = "/static/me/icon-192.png";
  await self.registration.showNotification(title, { body, tag, lang, icon, actions, renotify: true, data: { id } });
  await Promise.allSettled([report("/me/receipts", { id, step: "delivered", way: "push" }), reportVisit()]);
}

async function openPage() {
  const windows = await self.clients.matchAll({ type: "window", includeUncontrolled: true });
  const open = windows.find((client) => new URL(client.url).pathname === "/me");
  if (!open) return self.clients.openWindow("/me");
  open.postMessage("refresh");
  return open.focus();
}

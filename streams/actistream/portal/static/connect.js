// Copying the address, and showing the first data as it arrives.

const REFRESH_MS = 4000;

document.getElementById("copy")?.addEventListener("click", async ({ target }) => {
  const address = document.getElementById("address");
  address.select();
  // Browsers offer the clipboard only over HTTPS.
  const copied = await navigator.clipboard?.writeText(address.value).then(() => true, () => false);
  if (copied || document.execCommand("copy")) target.textContent = target.dataset.done;
});

// A reload must not post again, which would revoke the address that has just been pasted.
history.replaceState(null, "", location.href);

for (const part of document.querySelectorAll("[data-state]")) {
  let shown = null;
  setInterval(async () => {
    if (document.hidden) return;
    const answer = await fetch(part.dataset.state, { redirect: "error" }).catch(() => null);
    const html = answer?.ok ? await answer.text() : shown;
    if (html !== shown) part.innerHTML = shown = html;
  }, REFRESH_MS);
}

// Opens the print dialogue once the charts are drawn, if the link that led here asked for it.
addEventListener("load", () => {
  const address = new URL(location.href);
  if (!address.searchParams.has("print")) return;
  address.searchParams.delete("print");
  history.replaceState(null, "", address);
  requestAnimationFrame(() => print());
});

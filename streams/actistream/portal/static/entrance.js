// Only Safari on an iPhone or iPad has this property, and it is false until the page is installed.
document.getElementById("install").hidden = navigator.standalone !== false;

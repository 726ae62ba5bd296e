"use strict";
// Folding long tables, and asking the map for a row's projects.
(() => {
  const map = document.getElementById("map");
  document.body.classList.add("live");

  function pick(row) {
    const isGroup = row.classList.contains("group");
    if (isGroup && !row.parentNode.classList.toggle("open") && row.classList.contains("picked")) return;
    document.querySelector(".picked")?.classList.remove("picked");
    row.classList.add("picked");
    const places = row.dataset.projects.trim().split(" ").map((number) => number - 1);
    map.dispatchEvent(new CustomEvent("projects", { detail: places }));
    map.scrollIntoView({ block: "nearest" });
  }

  for (const row of document.querySelectorAll("[data-projects]")) {
    row.onclick = () => pick(row);
    row.onkeydown = (event) => event.key === "Enter" && pick(row);
  }
  for (const button of document.querySelectorAll(".more")) {
    button.onclick = () => {
      button.parentNode.querySelector("tbody").classList.add("open");
      button.remove();
    };
  }
})();

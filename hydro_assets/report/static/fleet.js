// Sorts and searches the table of plants. A search also narrows the bars and the signature charts.
"use strict";
(() => {
  const table = document.querySelector("#plants table");
  if (!table) return;
  const rows = [...table.tBodies[0].rows];
  const headings = [...table.tHead.rows[0].cells];
  const search = document.querySelector("#search");
  const count = document.querySelector("#count");
  const charts = [...document.querySelectorAll(".chart")];
  const { compare } = new Intl.Collator(undefined, { numeric: true, sensitivity: "base" });

  function sortBy(heading) {
    const sign = heading.getAttribute("aria-sort") === "ascending" ? -1 : 1;
    const key = (row) => row.cells[heading.cellIndex].dataset.order ?? row.cells[heading.cellIndex].textContent;
    const blanksLast = (a, b) => (key(a) === "") - (key(b) === "");
    table.tBodies[0].append(...[...rows].sort((a, b) => blanksLast(a, b) || sign * compare(key(a), key(b))));
    headings.forEach((other) => other.removeAttribute("aria-sort"));
    heading.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
  }

  // So that "tiete" finds Tietê, and "run of river" finds run-of-river.
  const plain = (text) => text.normalize("NFD").replace(/\p{M}/gu, "").replace(/[-_]/g, " ").toLowerCase();
  const words = new Map(
    rows.map((row) => [row, plain([row.dataset.id, ...[...row.cells].map((cell) => cell.textContent)].join(" "))]),
  );

  function highlight(chart) {
    if (!chart.data) return;
    const links = new Set(rows.filter((row) => !row.hidden).map((row) => row.querySelector("a").getAttribute("href")));
    const matches = (trace) => trace.customdata.flatMap((link, n) => (links.has(link) ? [n] : []));
    Plotly.restyle(chart, { selectedpoints: chart.data.map((trace) => (search.value ? matches(trace) : null)) });
  }

  function narrow() {
    const wanted = plain(search.value).split(/\s+/);
    for (const row of rows) row.hidden = !wanted.every((word) => words.get(row).includes(word));
    const shown = new Set(rows.filter((row) => !row.hidden).map((row) => row.dataset.id));
    for (const bar of document.querySelectorAll(".shares li")) bar.hidden = !shown.has(bar.dataset.id);
    count.value = search.value ? `${shown.size} of ${count.defaultValue}` : count.defaultValue;
    charts.forEach(highlight);
  }

  headings.forEach((heading) => heading.addEventListener("click", () => sortBy(heading)));
  search.addEventListener("input", narrow);
  charts.forEach((chart) => chart.addEventListener("drawn", () => search.value && highlight(chart)));
})();

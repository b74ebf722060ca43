// Sorts and searches the table of plants. A search also narrows the bars and the signature charts.
// Only the rows and bars in view are in the document, which keeps a fleet of thousands quick.
"use strict";
(() => {
  const table = document.querySelector("#plants table");
  if (!table) return;
  const TYPING_PAUSE_MS = 250;
  const body = table.tBodies[0];
  const most = Number(body.dataset.most);
  const rows = [...body.rows];
  const headings = [...table.tHead.rows[0].cells];
  const [search, count, more, sampled, list] = ["#search", "#count", "#more", "#sampled", ".shares"].map((selector) =>
    document.querySelector(selector),
  );
  const bars = [...(list?.children ?? [])];
  const charts = [...document.querySelectorAll(".chart")];
  const { compare } = new Intl.Collator(undefined, { numeric: true, sensitivity: "base" });
  const counted = (number) => number.toLocaleString("en");

  // So that "tiete" finds Tietê, and "run of river" finds run-of-river.
  const plain = (text) => text.normalize("NFD").replace(/\p{M}/gu, "").replace(/[-_]/g, " ").toLowerCase();
  const plants = rows.map((row) => {
    const cells = [...row.children];
    return {
      row,
      id: row.dataset.id,
      link: cells[0].firstElementChild.getAttribute("href"),
      keys: cells.map((cell) => cell.getAttribute("data-order") ?? cell.textContent),
      words: plain([row.dataset.id, ...cells.map((cell) => cell.textContent)].join(" ")),
      found: true,
    };
  });
  let ordered = plants;
  let typing;

  function fill(parent, children) {
    parent.replaceChildren(...children);
    for (const child of children) child.classList.remove("later");
  }

  function showRows(length) {
    const found = ordered.filter((plant) => plant.found).map((plant) => plant.row);
    fill(body, found.slice(0, length));
    more.hidden = found.length <= length;
    more.firstElementChild.textContent = `These are the first ${counted(length)} of ${counted(found.length)}.`;
  }

  // The first few of the ranking would all be alike, so a long one is thinned evenly.
  function showBars(ids) {
    const found = bars.filter((bar) => ids.has(bar.dataset.id));
    const thinned = () => Array.from({ length: most }, (_, n) => found[Math.round((n * (found.length - 1)) / (most - 1))]);
    fill(list, found.length > most ? thinned() : found);
    sampled.hidden = found.length <= most;
    sampled.textContent =
      `These are ${most} of ${counted(found.length)} plants, taken at even steps through the ranking. ` +
      "Search the table above to see others.";
  }

  function sortBy(heading) {
    const sign = heading.getAttribute("aria-sort") === "ascending" ? -1 : 1;
    const column = heading.cellIndex;
    const order = (a, b) => (a === "") - (b === "") || sign * compare(a, b);
    ordered = [...plants].sort((a, b) => order(a.keys[column], b.keys[column]));
    showRows(most);
    headings.forEach((other) => other.removeAttribute("aria-sort"));
    heading.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
  }

  function highlight(chart) {
    if (!chart.data) return;
    const links = new Set(plants.filter((plant) => plant.found).map((plant) => plant.link));
    const matches = (trace) => trace.customdata.flatMap((link, n) => (links.has(link) ? [n] : []));
    Plotly.restyle(chart, { selectedpoints: chart.data.map((trace) => (search.value ? matches(trace) : null)) });
  }

  function narrow() {
    const wanted = plain(search.value).split(/\s+/);
    for (const plant of plants) plant.found = wanted.every((word) => plant.words.includes(word));
    const ids = new Set(plants.filter((plant) => plant.found).map((plant) => plant.id));
    showRows(most);
    if (list) showBars(ids);
    count.value = search.value ? `${counted(ids.size)} of ${count.defaultValue}` : count.defaultValue;
  }

  headings.forEach((heading) => heading.addEventListener("click", () => sortBy(heading)));
  more.lastElementChild.addEventListener("click", () => showRows(body.rows.length + most));
  search.addEventListener("input", () => {
    narrow();
    clearTimeout(typing);
    typing = setTimeout(() => charts.forEach(highlight), TYPING_PAUSE_MS);
  });
  charts.forEach((chart) => chart.addEventListener("drawn", () => search.value && highlight(chart)));
  narrow();
})();

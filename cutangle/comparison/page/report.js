// Connects the controls to the charts and the table.
"use strict";

const byId = (id) => document.getElementById(id);
const data = JSON.parse(byId("data").textContent);
const hidden = new Set();

const COLOURS = ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#7a4fc9", "#777"];
const DASHES = ["none", "7 3", "2 3", "9 3 2 3"];
const BUDGETS = { nfev: "evaluations", each: "evaluations per component", time: "seconds" };

function styleOf(method) {
  const dash = DASHES[Math.floor(method / COLOURS.length) % DASHES.length];
  return { method, label: data.methods[method], colour: COLOURS[method % COLOURS.length], dash };
}

// A curve's rows are [evaluations, seconds, value].
function linesOf(runs, curve, against, shift = 0) {
  const column = against === "time" ? 1 : 0;
  return runs.map((run) => ({
    ...styleOf(run.method),
    label: `${data.methods[run.method]}, seed ${run.seed}`,
    points: run[curve].map((row) => [row[column], row[2] - shift]),
  }));
}

function drawProgress(runs, minimum) {
  const asDistance = byId("as-distance").checked;
  const valueAxis = { title: asDistance ? "distance from the minimum" : "best value", log: asDistance };
  for (const against of ["nfev", "time"]) {
    const xAxis = { title: BUDGETS[against], log: true };
    drawChart(byId(`value-${against}`), linesOf(runs, "value", against, asDistance ? minimum : 0), {
      xAxis,
      yAxis: valueAxis,
      empty: "No run shown has a finite value.",
    });
    drawChart(byId(`gap-${against}`), linesOf(runs, "gap", against), {
      xAxis,
      yAxis: { title: "best value − lower bound", log: true },
      empty: "No run shown has a lower bound on this problem.",
    });
  }
}

function drawProblem() {
  const problem = Number(byId("problem").value);
  const seed = byId("seed");
  const runs = data.runs
    .filter((run) => run.problem === problem && !hidden.has(run.method))
    .filter((run) => seed.selectedIndex === 0 || run.seed === seed.selectedOptions[0].text);
  drawProgress(runs, data.problems[problem]?.minimum);
  for (const curve of ["stored", "cut"]) {
    drawChart(byId(curve), linesOf(runs, curve, "nfev"), {
      xAxis: { title: "K (evaluations)" },
      yAxis: { title: curve },
      empty: `No run shown has ${curve} any on this problem.`,
      steps: false,
    });
  }
}

function cost(run, [nfev, time], budget) {
  return { nfev, time, each: nfev / data.problems[run.problem].n }[budget];
}

function solvedCosts(method, budget) {
  const accuracy = Number(byId("accuracy").value);
  return data.runs
    .filter((run) => run.method === method && run.solved[accuracy])
    .map((run) => cost(run, run.solved[accuracy], budget))
    .sort((a, b) => a - b);
}

function drawShare() {
  const budget = byId("budget").value;
  const end = data.runs.reduce((most, run) => Math.max(most, cost(run, run.spent, budget)), 0);
  const lines = data.methods.map((_, method) => {
    const attempts = data.runs.filter((run) => run.method === method).length;
    const costs = solvedCosts(method, budget);
    const points = costs.map((spent, i) => [spent, (100 * (i + 1)) / attempts]);
    byId("summary").tBodies[0].rows[method].cells[2].textContent = costs.length;
    const last = [end, points.at(-1)?.[1] ?? 0];
    return { ...styleOf(method), points: [[costs[0] ?? end, 0], ...points, last] };
  });
  drawChart(byId("share"), lines.filter((line) => end > 0 && !hidden.has(line.method)), {
    xAxis: { title: BUDGETS[budget], log: true },
    yAxis: { title: "solved, %", range: [0, 100] },
    empty: "No run to show.",
  });
}

function filterTable() {
  const only = byId("only-chosen").checked ? byId("problem").value : null;
  for (const row of byId("runs").tBodies[0].rows) {
    const elsewhere = only !== null && row.dataset.problem !== only;
    row.hidden = elsewhere || hidden.has(Number(row.dataset.method));
  }
}

// Rows without a value in the column go last, in either direction.
function sortTable(heading) {
  const sign = heading.ariaSort === "ascending" ? -1 : 1;
  for (const other of heading.parentNode.cells) other.ariaSort = null;
  heading.ariaSort = sign > 0 ? "ascending" : "descending";
  const body = byId("runs").tBodies[0];
  const collator = new Intl.Collator("en", { numeric: true });
  const numeric = heading.classList.contains("number");
  const keyed = [...body.rows].map((row) => {
    const cell = row.cells[heading.cellIndex];
    return { row, key: numeric ? cell.dataset.value : cell.textContent };
  });
  const order = numeric ? (a, b) => a - b : collator.compare;
  keyed.sort((a, b) => (a.key && b.key ? sign * order(a.key, b.key) : !a.key - !b.key));
  body.replaceChildren(...keyed.map(({ row }) => row));
}

function redraw() {
  drawShare();
  drawProblem();
  filterTable();
}

function emphasise(method) {
  for (const curve of document.querySelectorAll(".curve")) {
    curve.classList.toggle("faint", method !== null && Number(curve.dataset.method) !== method);
  }
}

function connectLegend(label, method) {
  const { colour, dash } = styleOf(method);
  const swatch = { x1: 0, x2: 26, y1: 4, y2: 4, stroke: colour, "stroke-dasharray": dash };
  svgElement(label.querySelector("svg"), "line", swatch);
  label.onmouseenter = () => emphasise(method);
  label.onmouseleave = () => emphasise(null);
  label.onchange = (event) => hidden[event.target.checked ? "delete" : "add"](method);
}

document.querySelectorAll("#legend label").forEach(connectLegend);
for (const heading of byId("runs").tHead.rows[0].cells) heading.onclick = () => sortTable(heading);
document.addEventListener("change", redraw);
redraw();

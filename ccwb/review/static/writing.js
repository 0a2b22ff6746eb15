// The Write button, which asks before it does more than the decisions call for.

import { allSaved, get, post } from "./api.js";
import { $, announce, counted, element, setText, spelled, toast } from "./dom.js";

let noun = "file";
let awaited = null; // the number of the Write that this page started
let isAsking = false;

const items = (lines) => lines.map((textContent) => element("li", { textContent }));

function labelOf({ unwritten, blocked, busy, problem, writing }) {
  if (writing.is_running) return `Writing… ${spelled(writing.done)}`;
  // A raw counts as unwritten until it has been compared with its sidecar.
  if (busy && (!unwritten || noun === "sidecar")) return "Checking…";
  if (unwritten) return `Write ${counted(unwritten, noun)}`;
  return blocked || problem ? "Write" : "All written";
}

export function show(state) {
  const { number, is_running: isRunning, result, notes } = state.writing;
  noun = state.writes;
  setText("write", labelOf(state));
  $("write").disabled = isRunning || !(state.unwritten || state.busy);
  $("unfinished").hidden = !isRunning;
  $("obstacles").hidden = !state.blocked && !state.warnings;
  setText("obstacles", state.blocked ? `${spelled(state.blocked)} cannot be written` : counted(state.warnings, "warning"));
  const target = noun === "sidecar" ? `Sidecars go beside the raws, and decisions into ${state.output}` : `into ${state.output}`;
  const problem = state.problem || (state.unfinished ? "The last Write has not finished." : "");
  setText("progress", problem || (isRunning ? "" : result) || target);
  $("progress").classList.toggle("problem", Boolean(problem));
  if (number !== awaited || isRunning) return;
  awaited = null;
  if (notes.length) report(result, items(notes));
  else toast(result);
}

function report(title, entries) {
  setText("report-title", title);
  $("report-notes").replaceChildren();
  for (const entry of entries) $("report-notes").append(entry);
  $("report").showModal();
}

async function showObstacles() {
  const entries = (await get("obstacles")).map(([kind, path, words]) =>
    element("li", {}, element("b", { textContent: path, className: kind === "blocked" ? "problem" : "" }), `: ${words}`));
  report("What Write cannot do", entries);
}

export async function write() {
  if (isAsking) return;
  if (!$("unfinished").hidden) return toast("A Write is running. Write again when it has finished.");
  isAsking = true;
  await allSaved(); // the button may not know of the latest decision yet
  const forecast = await get("forecast").catch((error) => toast(`Nothing was written: ${error.message}`));
  isAsking = false;
  if (!forecast) return;
  if (!forecast.unwritten) return forecast.blocked ? showObstacles() : toast("Everything is written already.");
  if (!forecast.asks) return start(false);
  const others = Object.entries(forecast.others);
  const total = others.reduce((sum, [, count]) => sum + count, forecast.decided);
  const besides = forecast.decided ? `Besides the ${spelled(forecast.decided)} that you decided, ` : "No decision of yours is waiting, but ";
  setText("consent-text", `${besides}these ${noun}s would be written:`);
  $("consent-list").replaceChildren(...items(others.map(([why, count]) => `${spelled(count)} ${why}`)));
  $("write-decided").hidden = !forecast.decided;
  setText("write-all", `Write all ${spelled(total)}`);
  $("consent").showModal();
}

async function start(onlyDecided) {
  $("consent").close();
  $("unfinished").hidden = false;
  awaited = (await post("write", { only_decided: onlyDecided }))?.writing ?? null;
  announce("changed");
}

$("obstacles").addEventListener("click", showObstacles);
$("write-decided").addEventListener("click", () => start(true));
$("write-all").addEventListener("click", () => start(false));

// The Write button, which asks before it does more than the decisions call for.

import { allSaved, get, post } from "./api.js";
import { $, announce, counted, element, setText, spelled, toast } from "./dom.js";

let noun = "file";
let awaited = null; // the number of the Write that this page started
let isAsking = false;

const items = (lines) => lines.map((textContent) => element("li", { textContent }));

export function show(state) {
  const { number, is_running: isRunning, done, result, notes } = state.writing;
  noun = state.writes;
  const idle = state.unwritten ? `Write ${counted(state.unwritten, noun)}` : state.busy ? "Checking…" : "All written";
  setText("write", isRunning ? `Writing… ${spelled(done)}` : idle);
  // A raw gets its sidecar only once it has been estimated.
  $("write").disabled = isRunning || !state.unwritten || (noun === "sidecar" && state.busy);
  const target = noun === "sidecar" ? `Sidecars go beside the raws, and decisions into ${state.output}` : `into ${state.output}`;
  setText("progress", state.problem || (isRunning ? "" : result) || target);
  $("progress").classList.toggle("problem", Boolean(state.problem));
  if (number !== awaited || isRunning) return;
  awaited = null;
  if (!notes.length) return toast(result);
  setText("report-title", result);
  $("report-notes").replaceChildren(...items(notes));
  $("report").showModal();
}

export async function write() {
  if (isAsking) return;
  isAsking = true;
  await allSaved(); // the button may not know of the latest decision yet
  const forecast = await get("forecast").catch((error) => toast(`Nothing was written: ${error.message}`));
  isAsking = false;
  if (!forecast) return;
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
  awaited = (await post("write", { only_decided: onlyDecided }))?.writing ?? null;
  announce("changed");
}

$("write-decided").addEventListener("click", () => start(true));
$("write-all").addEventListener("click", () => start(false));

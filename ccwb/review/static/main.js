// Keeps the views true to the server's state, and leads between the grid and the loupe.

import { forgetDescriptions, get, resume } from "./api.js";
import { on, setText } from "./dom.js";
import * as grid from "./grid.js";
import "./keys.js";
import * as overview from "./overview.js";
import { filters, place, remember } from "./place.js";
import * as viewer from "./viewer.js";
import * as writing from "./writing.js";

const POLL = 700; // milliseconds
const PATIENCE = 30000; // after which a silent server counts as gone
let described = null; // the version of the server's catalog that the views show
let listed = null; // the version that gave the grid its order
let [asked, answered] = [0, 0];

async function refresh() {
  const mine = ++asked;
  const state = await get("state", filters(), { signal: AbortSignal.timeout(PATIENCE) });
  resume();
  if (mine < answered) return;
  answered = mine;
  overview.show(state);
  writing.show(state);
  for (const button of document.querySelectorAll("[data-key=U]")) button.disabled = !state.undoable;
  if (state.version !== described) {
    described = state.version;
    forgetDescriptions();
    await (viewer.isOpen() ? viewer.refresh() : grid.draw());
  }
  // Cards do not move under someone who is choosing among them.
  if (state.version !== listed && !viewer.isOpen() && !grid.selected.size) {
    listed = state.version;
    await overview.relist();
  }
}

const refreshOrSay = () => refresh().catch((error) => setText("progress", error.message));

async function poll() {
  await refreshOrSay();
  setTimeout(poll, POLL);
}

const open = (number) => number !== undefined && viewer.open(grid.order, number);

on("open", open);
on("changed", refreshOrSay);
on("resumed", () => viewer.isOpen() && viewer.show());
on("closed", async ({ seen, onward, passed }) => {
  if (seen) overview.setModel(seen);
  // A decided photograph may leave the filter. The cursor then goes to the next one that has not.
  const goNear = (numbers) => {
    const listedNow = new Set(grid.order);
    grid.goTo(numbers.find((number) => listedNow.has(number)));
  };
  grid.scrollBack();
  goNear([...onward, ...passed]);
  const cursor = place.photo;
  if (!grid.selected.size) await overview.relist();
  if (!viewer.isOpen() && !grid.order.includes(cursor)) goNear([...onward, ...passed]);
});
addEventListener("popstate", ({ state }) => {
  if (state?.isLoupe && !viewer.isOpen()) open(grid.cursor());
  else if (!state?.isLoupe && viewer.isOpen()) viewer.close();
  else remember();
});

await overview.relist();
await grid.scrollBack(); // the first pictures come before the counts, which take longer
if (place.view) open(place.photo ?? grid.cursor());
poll();
// The server looks at the files now and then. Someone who comes back to the page should not wait for that.
get("look-again");
addEventListener("focus", () => get("look-again"));

// Every key, with its words for the list that ? shows, and the buttons that do the same.

import { post } from "./api.js";
import { $, announce, counted, element, shortened, toast } from "./dom.js";
import * as grid from "./grid.js";
import * as loupe from "./loupe.js";
import * as overview from "./overview.js";
import * as pointer from "./pointer.js";
import * as sliders from "./sliders.js";
import * as viewer from "./viewer.js";
import { write } from "./writing.js";

const ARROWS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] };
const PAN = 160; // pixels for each press

async function undo() {
  const result = await post("undo");
  if (!result) return;
  const { numbers, left } = result;
  const which = left.length > 3 ? counted(left.length, "photograph") : left.map(shortened).join(", ");
  const kept = left.length ? ` The later decision on ${which} stays.` : "";
  toast((numbers.length ? `Undone for ${counted(numbers.length, "photograph")}.` : kept ? "Nothing was undone." : "Nothing to undo.") + kept);
  if (viewer.isOpen()) viewer.reveal(result.numbers);
  announce("changed");
}

function arrowInLoupe({ key, shiftKey }) {
  const [across, down] = ARROWS[key];
  if (pointer.isPicking()) pointer.moveAim(across * (shiftKey ? 40 : 8), down * (shiftKey ? 40 : 8));
  else if (loupe.isZoomed() && (shiftKey || down)) loupe.pan(across * PAN, down * PAN);
  else if (shiftKey) loupe.moveWipe(across * 0.05);
  else if (across) viewer.go(across);
}

function escapeInLoupe() {
  if (pointer.isPicking()) pointer.setPicking(false);
  else if (loupe.isZoomed()) loupe.toggleZoom();
  else viewer.close();
}

function typeInto(name) {
  viewer.toggleTools(true);
  sliders.focus(name);
}

const both = (words, act) => ({ grid: [words, act], loupe: [words, act] });
const decision = (name, inGrid, inLoupe) => ({
  grid: inGrid && [inGrid, () => overview.decide(name)],
  loupe: inLoupe && [inLoupe, () => viewer.decide(name)],
});
const moveInGrid = ({ key, shiftKey }) => grid.move({ cells: ARROWS[key][0], rows: ARROWS[key][1] }, shiftKey);

// `repeats` marks the keys that go on acting while they are held. A decision never does.
const KEYS = [
  { keys: Object.keys(ARROWS), label: "Arrows", repeats: true,
    grid: ["move; with Shift, select", moveInGrid],
    loupe: ["previous, next; with Shift, move the wipe, or pan at 100%", arrowInLoupe] },
  { keys: ["PageUp", "PageDown"], label: "Page Up, Down", repeats: true,
    grid: ["move by a screen", ({ key, shiftKey }) => grid.move({ pages: key === "PageUp" ? -1 : 1 }, shiftKey)] },
  { keys: ["Home", "End"], label: "Home, End",
    grid: ["first, last", ({ key, shiftKey }) => grid.move({ cells: key === "Home" ? -Infinity : Infinity }, shiftKey)],
    loupe: ["first, last", ({ key }) => viewer.goToEnd(key === "Home" ? -1 : 1)] },
  { keys: ["Enter"], grid: ["open", () => announce("open", grid.cursor())],
    loupe: ["accept, and go on", () => (pointer.isPicking() ? pointer.pick() : viewer.decide("accept"))] },
  { keys: [" "], label: "Space", grid: ["select", grid.toggleCursor], loupe: ["next", () => viewer.go(1)] },
  { keys: ["Ctrl-A"], grid: ["select all", () => grid.select(grid.order)] },
  { keys: ["A"], ...decision("accept", "accept the selection", "accept, and go on") },
  { keys: ["L"], ...decision("leave", "leave the selection as it is", "leave it as it is, and go on") },
  { keys: ["C"], ...decision("clear", "unpin the selection", "unpin") },
  { keys: ["R"], ...decision("restore", "restore the selection, as faded", "restore it, as faded") },
  { keys: ["I"], ...decision("interior", "treat the selection as rooms", "treat it as a room") },
  { keys: ["S"], ...decision("scene", null, "give its scene this decision") },
  { keys: ["F"], ...decision("folder", null, "give its folder this decision") },
  { keys: ["T"], grid: ["treat the selection like the one seen last", () => overview.decide("copy")],
    loupe: ["type a tint", () => typeInto("tint")] },
  { keys: ["K"], loupe: ["type a temperature", () => typeInto("kelvin")] },
  { keys: ["W"], loupe: ["take up the gray picker", viewer.togglePicker] },
  { keys: ["G"], ...decision("chart", null, "pick the grays of its ColorChecker") },
  { keys: ["Z"], loupe: ["zoom to 100%, and back", () => loupe.toggleZoom()] },
  { keys: ["Y"], loupe: ["side by side, or the wipe", loupe.toggleSideBySide] },
  { keys: ["B"], grid: ["show the originals", grid.toggleOriginals], loupe: ["show the original while held", () => loupe.showOriginal(true)] },
  { keys: ["U", "Ctrl-Z"], ...both("undo", undo) },
  { keys: ["Ctrl-S"], ...both("write", write) },
  { keys: ["Escape"], label: "Esc", grid: ["deselect", () => (grid.select([]), grid.focus())],
    loupe: ["put the picker down, zoom out, or go to the grid", escapeInLoupe] },
  { keys: ["?"], ...both("show these keys", () => $("keys").showModal()) },
];

const rowOf = (name) => KEYS.find(({ keys }) => keys.includes(name));
const actionOf = (row) => row?.[viewer.isOpen() ? "loupe" : "grid"]?.[1];

function nameOf({ key, code, ctrlKey, metaKey }) {
  // On a keyboard without Latin letters, a key counts by its place.
  const letter = key.length === 1 && key > "~" && code.startsWith("Key") ? code.slice(3) : key;
  return (ctrlKey || metaKey ? "Ctrl-" : "") + (letter.length === 1 ? letter.toUpperCase() : letter);
}

let isTabbing = false; // only someone who came to a menu with Tab works it with keys

function belongsToControl(event) {
  const { target, key } = event;
  if (target.matches("[type=text]")) return nameOf(event) !== "Ctrl-S";
  if (target.closest("select")) return isTabbing && /^(ArrowUp|ArrowDown|Enter| )$/.test(key);
  if (target.matches("[type=range], [role=slider]")) return /^(Arrow|Page|Home|End)/.test(key);
  return target.matches("button") && (key === "Enter" || key === " ");
}

const refocus = () => (viewer.isOpen() ? $("frame").focus() : grid.focus());
const leave = (control) => (control.blur(), refocus());

document.addEventListener("pointerdown", () => (isTabbing = false));
document.addEventListener("change", ({ target }) => target.matches("select") && !isTabbing && leave(target));
document.addEventListener("keydown", (event) => {
  if (event.key === "Tab") isTabbing = true;
  if (event.altKey || document.querySelector("dialog[open]") || belongsToControl(event)) return;
  const row = rowOf(nameOf(event));
  if (!actionOf(row)) return;
  event.preventDefault();
  if (event.target.closest("select, [type=text]")) leave(event.target); // which saves what was typed
  if (row.repeats || !event.repeat) actionOf(row)(event);
});
document.addEventListener("keyup", (event) => nameOf(event) === "B" && loupe.showOriginal(false));
addEventListener("blur", () => loupe.showOriginal(false));
// After a click, Enter and Space are the page's keys again, and not that button's.
document.addEventListener("click", (event) => {
  if (event.detail && event.target.closest("button") && !document.querySelector("dialog[open]")) refocus();
});

for (const button of document.querySelectorAll("button[data-key]")) {
  button.ariaKeyShortcuts = button.dataset.key.replace("Ctrl-", "Control+");
  button.addEventListener("click", (event) => actionOf(rowOf(button.dataset.key))(event));
}
for (const button of document.querySelectorAll("[data-closes]")) button.addEventListener("click", () => button.closest("dialog").close());
const BUTTONS = { back: viewer.close, previous: () => viewer.go(-1), next: () => viewer.go(1), more: () => viewer.toggleTools() };
for (const [id, act] of Object.entries(BUTTONS)) $(id).addEventListener("click", () => act());

for (const { keys, label = keys.join(", "), grid: inGrid, loupe: inLoupe } of KEYS) {
  const cells = [inGrid, inLoupe].map((each) => element("td", { textContent: each?.[0] ?? "" }));
  $("key-rows").append(element("tr", {}, element("th", { scope: "row", textContent: label }), ...cells));
}

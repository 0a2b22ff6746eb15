// The grid. Only the cards in view exist, and the cursor's, however many photographs there are.

import { address, describe } from "./api.js";
import { $, announce, clamp, counted, element, pathOf, setBox, setText } from "./dom.js";
import { place, remember } from "./place.js";

const GAP = 10;
const CAPTION = 64;
const cards = new Map();
export const selected = new Set();
export let order = [];
let anchor = null;
let side = "after";
let latestDrawing = 0;

// If the cursor's photograph is no longer listed, the one that has taken its place gets the cursor.
export function setOrder(numbers) {
  order = numbers;
  const listed = new Set(selected.size ? numbers : []);
  for (const number of selected) if (!listed.has(number)) selected.delete(number);
  if (place.photo !== null && order.length && !place.view) {
    setCursor(order.includes(place.photo) ? place.photo : order[clamp(place.at ?? 0, 0, order.length - 1)]);
  }
  return draw();
}

export const cursor = () => (order.includes(place.photo) ? place.photo : order[0]);
const setCursor = (number) => remember({ photo: number, at: order.indexOf(number) });

function layout() {
  const room = $("grid").clientWidth - GAP;
  const columns = Math.max(2, Math.floor(room / ($("grid").clientHeight < 400 ? 190 : 270)));
  const width = room / columns - GAP;
  const height = Math.round(width * 0.68) + CAPTION;
  return { columns, width, height, step: height + GAP, rows: Math.ceil($("grid").clientHeight / (height + GAP)) };
}

export async function draw() {
  if (!$("grid").clientWidth) return;
  const { columns, width, height, step, rows } = layout();
  $("cards").style.height = `${Math.ceil(order.length / columns) * step + GAP}px`;
  const first = Math.floor($("grid").scrollTop / step) * columns;
  const indexes = new Map(order.slice(first, first + (rows + 1) * columns).map((number, offset) => [number, first + offset]));
  if (order.length) indexes.set(cursor(), order.indexOf(cursor()));
  const hadFocus = $("cards").contains(document.activeElement) || document.activeElement === document.body;
  for (const [number, card] of cards) {
    if (indexes.has(number)) continue;
    card.querySelector("img")?.removeAttribute("src"); // which cancels its request
    card.remove();
    cards.delete(number);
  }
  for (const [number, index] of indexes) {
    const card = cards.get(number) ?? addCard(number);
    setBox(card, { left: GAP + (index % columns) * (width + GAP), top: GAP + Math.floor(index / columns) * step, width, height });
    Object.assign(card, { ariaPosInSet: index + 1, ariaSetSize: order.length });
  }
  showSelection();
  if (hadFocus) focus();
  const mine = ++latestDrawing;
  const photos = await describe([...indexes.keys()]);
  if (mine === latestDrawing) for (const photo of photos) if (cards.has(photo?.number)) fill(cards.get(photo.number), photo);
}

export const focus = () => cards.get(cursor())?.focus({ preventScroll: true });

function addCard(number) {
  const check = element("span", { className: "check" });
  const folder = element("small", { className: "folder" }, element("bdi"));
  const caption = element("div", { className: "caption" }, element("b"), element("span"), folder);
  const card = element("div", { className: "card", role: "option" }, element("div", { className: "picture" }), caption, check);
  card.addEventListener("click", (event) => {
    anchor ??= cursor();
    setCursor(number);
    if (event.target === check || event.shiftKey || event.ctrlKey || event.metaKey) toggle(number, event.shiftKey);
    else announce("open", number);
  });
  cards.set(number, card);
  $("cards").append(card);
  return card;
}

function fill(card, photo) {
  for (const group of ["failed", "doubtful", "decided"]) card.classList.toggle(group, photo.group === group);
  card.title = [pathOf(photo), photo.sidecar, photo.message].filter(Boolean).join("\n");
  card.ariaLabel = [photo.name, photo.words, photo.sidecar, photo.folder && `in ${photo.folder}`].filter(Boolean).join(", ");
  card.querySelector("b").textContent = photo.name;
  const words = photo.decidable || !photo.message ? photo.words : `${photo.words} · ${photo.message}`;
  card.querySelector(".caption span").textContent = photo.sidecar ? `${photo.pinned ? "pinned · " : ""}${photo.sidecar}` : words;
  card.querySelector("bdi").textContent = photo.folder;
  const picture = card.querySelector(".picture");
  const source = address(photo, "small", side);
  const showMessage = () => picture.replaceChildren(element("p", { textContent: photo.message }));
  if (!photo.file || !photo.key || picture.dataset.unshown === source) return showMessage();
  if (!picture.querySelector("img")) picture.replaceChildren(element("img", { alt: "" }));
  // Some of the kinds that ccwb cannot balance, it cannot decode either.
  picture.firstChild.onerror = photo.decidable ? null : () => ((picture.dataset.unshown = source), showMessage());
  if (picture.firstChild.getAttribute("src") !== source) picture.firstChild.src = source;
}

function toggle(number, extend) {
  const ends = [order.indexOf(anchor), order.indexOf(number)].sort((a, b) => a - b);
  if (extend && ends[0] >= 0) for (const each of order.slice(ends[0], ends[1] + 1)) selected.add(each);
  else if (!selected.delete(number)) selected.add(number);
  anchor = number;
  showSelection();
}

export const toggleCursor = () => order.length && toggle(cursor(), false);

export function select(numbers) {
  selected.clear();
  for (const number of numbers) selected.add(number);
  showSelection();
}

function showSelection() {
  const current = cursor();
  for (const [number, card] of cards) {
    Object.assign(card, { ariaSelected: selected.has(number), tabIndex: number === current ? 0 : -1 });
  }
  $("grid").classList.toggle("selecting", selected.size > 0);
  const hadFocus = $("selection").contains(document.activeElement);
  $("selection").hidden = !selected.size;
  if (hadFocus && !selected.size) focus();
  setText("selected", counted(selected.size, "photograph"));
}

// Scrolls to where the grid was last seen, since a hidden or reloaded one forgets that.
export function scrollBack() {
  const { columns, step } = layout();
  $("cards").style.height = `${Math.ceil(order.length / columns) * step + GAP}px`;
  $("grid").scrollTop = Math.floor((place.top ?? 0) / columns) * step;
  return draw();
}

export function goTo(number) {
  if (number === undefined) return;
  setCursor(number);
  const [{ columns, step }, grid] = [layout(), $("grid")];
  const top = Math.floor(place.at / columns) * step;
  grid.scrollTop = Math.max(Math.min(grid.scrollTop, top), top + step + GAP - grid.clientHeight);
  draw();
  focus();
}

export function move({ cells = 0, rows = 0, pages = 0 }, extend) {
  const [from, { columns, rows: inView }] = [cursor(), layout()];
  goTo(order[clamp(order.indexOf(from) + cells + (rows + pages * Math.max(inView - 1, 1)) * columns, 0, order.length - 1)]);
  if (extend && order.length) {
    anchor = from;
    toggle(cursor(), true);
  }
}

export function toggleOriginals() {
  side = side === "after" ? "before" : "after";
  $("originals").ariaPressed = side === "before";
  draw();
}

$("grid").addEventListener("scroll", () => {
  if (!$("grid").clientWidth) return;
  const { columns, step } = layout();
  const top = Math.round($("grid").scrollTop / step) * columns;
  if (top !== place.top) remember({ top });
  draw();
}, { passive: true });
new ResizeObserver(() => draw()).observe($("grid"));

// The grid. Only the cards in view exist, however many photographs there are.

import { $, address, announce, counted, describe, element } from "./api.js";

const GAP = 10;
const CAPTION = 48;
const cards = new Map();
export const selected = new Set();
export let order = [];
let current = null;
let anchor = null;
let side = "after";

export function setOrder(numbers) {
  order = numbers;
  const shown = new Set(selected.size ? numbers : []);
  for (const number of selected) if (!shown.has(number)) selected.delete(number);
  return draw();
}

function layout() {
  const room = $("grid").clientWidth - GAP;
  const columns = Math.max(2, Math.floor(room / 270));
  const width = room / columns - GAP;
  return { columns, width, height: Math.round(width * 0.7) + CAPTION };
}

export async function draw() {
  const grid = $("grid");
  if (!grid.clientWidth) return;
  const { columns, width, height } = layout();
  const step = height + GAP;
  $("cards").style.height = `${Math.ceil(order.length / columns) * step + GAP}px`;
  const first = Math.floor(grid.scrollTop / step) * columns;
  const numbers = order.slice(first, first + (Math.ceil(grid.clientHeight / step) + 1) * columns);
  for (const [number, card] of cards) {
    if (numbers.includes(number)) continue;
    card.querySelector("img")?.removeAttribute("src"); // which cancels its request
    card.remove();
    cards.delete(number);
  }
  numbers.forEach((number, offset) => {
    const card = cards.get(number) ?? addCard(number);
    const [row, column] = [Math.floor((first + offset) / columns), (first + offset) % columns];
    const box = { left: GAP + column * (width + GAP), top: GAP + row * step, width, height };
    for (const [key, value] of Object.entries(box)) card.style[key] = `${value}px`;
  });
  showSelection();
  for (const photo of await describe(numbers)) if (photo && cards.has(photo.number)) fill(cards.get(photo.number), photo);
}

function addCard(number) {
  const box = element("input", { type: "checkbox" });
  const caption = element("figcaption", {}, element("b"), element("span"));
  const card = element("figure", { className: "card" }, element("div", { className: "picture" }), caption, box);
  card.addEventListener("click", (event) => {
    if (event.target === box || event.shiftKey || event.ctrlKey || event.metaKey) toggle(number, event.shiftKey);
    else announce("open", number);
  });
  cards.set(number, card);
  $("cards").append(card);
  return card;
}

function fill(card, photo) {
  card.classList.toggle("failed", photo.group === "failed");
  card.classList.toggle("doubtful", photo.group === "doubtful");
  card.title = [photo.name, photo.message].filter(Boolean).join("\n");
  card.querySelector("b").textContent = photo.name.split("/").pop();
  card.querySelector("span").textContent = photo.words;
  card.querySelector("input").ariaLabel = `Select ${photo.name}`;
  const picture = card.querySelector(".picture");
  if (!photo.file) {
    picture.replaceChildren(element("p", { textContent: photo.message }));
    return;
  }
  if (!picture.querySelector("img")) picture.replaceChildren(element("img", { alt: "" }));
  const source = address(photo, "small", side);
  if (picture.firstChild.getAttribute("src") !== source) picture.firstChild.src = source;
}

function toggle(number, extend) {
  const ends = [order.indexOf(anchor), order.indexOf(number)].sort((a, b) => a - b);
  if (extend && ends[0] >= 0) for (const each of order.slice(ends[0], ends[1] + 1)) selected.add(each);
  else if (!selected.delete(number)) selected.add(number);
  anchor = number;
  showSelection();
}

export function select(numbers) {
  selected.clear();
  for (const number of numbers) selected.add(number);
  showSelection();
}

function showSelection() {
  for (const [number, card] of cards) {
    card.classList.toggle("selected", selected.has(number));
    card.classList.toggle("current", number === current && !selected.has(number));
    card.querySelector("input").checked = selected.has(number);
  }
  $("grid").classList.toggle("selecting", selected.size > 0);
  $("selection").hidden = !selected.size;
  $("selected").textContent = counted(selected.size, "photograph");
}

export function goTo(number) {
  current = number;
  const { columns, height } = layout();
  const [grid, index] = [$("grid"), order.indexOf(number)];
  const top = Math.floor(index / columns) * (height + GAP);
  if (index >= 0) grid.scrollTop = Math.max(Math.min(grid.scrollTop, top), top + height + 2 * GAP - grid.clientHeight);
  return draw();
}

export function move(across, down) {
  const index = order.indexOf(current);
  const next = index < 0 ? 0 : index + across + down * layout().columns;
  if (next >= 0 && next < order.length) goTo(order[next]);
}

export const currentNumber = () => (order.includes(current) ? current : order[0]);
export const toggleCurrent = () => order.length && toggle(currentNumber(), false);

export function toggleOriginals() {
  side = side === "after" ? "before" : "after";
  $("originals").ariaPressed = side === "before";
  draw();
}

$("grid").addEventListener("scroll", () => draw(), { passive: true });
new ResizeObserver(() => draw()).observe($("grid"));

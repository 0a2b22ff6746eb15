// The picture before and after: under a wipe or side by side, fitted or at 100%.

import { address, get, load } from "./api.js";
import { $, clamp, element, setBox, setText, toast } from "./dom.js";

const SIDES = ["before", "after"];
const tiles = new Map(); // by address
const center = { x: 0.5, y: 0.5 }; // the point that 100% shows, in fractions of the picture
let photo = null;
let aspect = 1.5;
let fullSize = null; // of `photo`, once the server has decoded it
let wantsZoom = false;
let wipe = 0.5; // across the visible part of the picture
let pane = { width: 0, height: 0 };
let sheet = { left: 0, top: 0, width: 1, height: 1 }; // the picture within a pane

const has = (name) => $("frame").classList.contains(name);
const paneOf = (side) => $(side).closest(".pane");
export const isZoomed = () => wantsZoom && fullSize !== null;

export async function show(shown, pictures) {
  if (shown.number !== photo?.number || shown.file !== photo.file) fullSize = null;
  photo = shown;
  aspect = pictures[0].naturalWidth / pictures[0].naturalHeight;
  SIDES.forEach((side, index) => ($(side).src = pictures[index].src));
  $("frame").classList.remove("trying");
  lay();
  if (wantsZoom) prepareZoom();
  await Promise.all(SIDES.map((side) => $(side).decode()));
}

// Shows what the sliders would give. Tiles at 100% follow once that is saved.
export function showTrial(source) {
  $("after").src = source;
  $("frame").classList.add("trying");
}

export async function prepareZoom() {
  const about = photo;
  if (!about || fullSize) return;
  try {
    const size = await get(`photos/${about.number}/size`);
    if (about.number === photo.number && about.file === photo.file) fullSize = size;
  } catch (error) {
    if (wantsZoom) toast(`Cannot zoom: ${error.message}`);
    wantsZoom = false;
  }
  lay();
}

export function toggleZoom(at = center) {
  wantsZoom = !wantsZoom;
  Object.assign(center, { x: at.x, y: at.y });
  lay();
  if (wantsZoom) prepareZoom();
}

export function pan(across, down) {
  if (!isZoomed()) return;
  center.x += across / sheet.width;
  center.y += down / sheet.height;
  lay();
}

export function toggleSideBySide() {
  $("side-by-side").ariaPressed = $("frame").classList.toggle("paired");
  lay();
}

export function showOriginal(isShown) {
  $("frame").classList.toggle("original", isShown);
}

export function moveWipe(step) {
  wipe = clamp(wipe + step, 0, 1);
  lay();
}

export function dragWipeTo(clientX) {
  const { left, width } = visiblePart();
  if (!has("paired")) moveWipe((clientX - $("frame").getBoundingClientRect().left - left) / width - wipe);
}

// Returns the point of the picture under a point of the window, in fractions, or null beside it.
export function pointAt({ clientX, clientY }) {
  const second = paneOf("after").getBoundingClientRect();
  const box = clientX >= second.left && clientY >= second.top ? second : paneOf("before").getBoundingClientRect();
  const [x, y] = [(clientX - box.left - sheet.left) / sheet.width, (clientY - box.top - sheet.top) / sheet.height];
  return Math.min(x, y) >= 0 && Math.max(x, y) <= 1 ? { x, y } : null;
}

// Returns a square of the window with this side, in fractions of the picture.
export const sizeOf = (side) => ({ width: side / sheet.width, height: side / sheet.height });

export function middle() {
  const box = paneOf("after").getBoundingClientRect();
  return { clientX: box.left + box.width / 2, clientY: box.top + box.height / 2 };
}

const probe = element("canvas", { width: 1, height: 1 }).getContext("2d", { willReadFrequently: true });

// Returns the sRGB color that one side shows at a point, from the sharpest image that has it.
export function colorAt(side, { x, y }) {
  const whole = $(side).getBoundingClientRect();
  const [left, top] = [whole.left + x * whole.width, whole.top + y * whole.height];
  for (const image of [...$(side).parentNode.children].reverse()) {
    const box = image.getBoundingClientRect();
    if (!image.naturalWidth || !box.width || left < box.left || left > box.right || top < box.top || top > box.bottom) continue;
    const column = Math.min(Math.floor(((left - box.left) / box.width) * image.naturalWidth), image.naturalWidth - 1);
    const row = Math.min(Math.floor(((top - box.top) / box.height) * image.naturalHeight), image.naturalHeight - 1);
    probe.drawImage(image, column, row, 1, 1, 0, 0, 1, 1);
    return [...probe.getImageData(0, 0, 1, 1).data.slice(0, 3)];
  }
  return null;
}

const fittedWidth = ({ width, height }) => Math.min(width, height * aspect);
const onPixel = (length) => Math.round(length * devicePixelRatio) / devicePixelRatio;

function visiblePart() {
  const [left, top] = [Math.max(sheet.left, 0), Math.max(sheet.top, 0)];
  return { left, top, width: Math.min(sheet.width, pane.width), height: Math.min(sheet.height, pane.height) };
}

// Returns where the picture begins along one axis, and keeps the center from leaving it.
function offsetAlong(axis, length, room) {
  if (length <= room) return onPixel((room - length) / 2);
  center[axis] = clamp(center[axis], room / 2 / length, 1 - room / 2 / length);
  return onPixel(room / 2 - center[axis] * length);
}

function lay() {
  const { clientWidth: width, clientHeight: height } = $("frame");
  if (!width || !photo) return;
  const [beside, stacked] = [{ width: Math.floor(width / 2) - 2, height }, { width, height: Math.floor(height / 2) - 2 }];
  pane = !has("paired") ? { width, height } : fittedWidth(beside) >= fittedWidth(stacked) ? beside : stacked;
  setBox(paneOf("before"), { left: 0, top: 0, ...pane });
  setBox(paneOf("after"), { left: width - pane.width, top: height - pane.height, ...pane });
  // At 100%, one pixel of the photograph is one pixel of the screen.
  const size = isZoomed()
    ? { width: fullSize.width / devicePixelRatio, height: fullSize.height / devicePixelRatio }
    : { width: fittedWidth(pane), height: fittedWidth(pane) / aspect };
  sheet = { left: offsetAlong("x", size.width, pane.width), top: offsetAlong("y", size.height, pane.height), ...size };
  for (const side of SIDES) setBox($(side).parentNode, sheet);
  const part = visiblePart();
  for (const [key, value] of Object.entries({ ...part, wipe: part.left + wipe * part.width })) {
    $("frame").style.setProperty(`--${key}`, `${value}px`);
  }
  const percent = Math.round(100 * wipe);
  Object.assign($("wipe"), { ariaValueNow: percent, ariaValueText: `${percent}% before, ${100 - percent}% after` });
  $("frame").classList.toggle("zoomed", isZoomed());
  $("zoom").ariaPressed = wantsZoom;
  layTiles();
}

function* tilesInView() {
  const { tile, width, height } = fullSize;
  const span = (offset, room, length) => [Math.max(-offset, 0), room - offset].map(
    (edge) => Math.floor(Math.min(edge * devicePixelRatio, length - 1) / tile),
  );
  const [columns, rows] = [span(sheet.left, pane.width, width), span(sheet.top, pane.height, height)];
  for (let row = rows[0]; row <= rows[1]; row++) {
    for (let column = columns[0]; column <= columns[1]; column++) {
      const [left, top] = [column * tile, row * tile];
      const box = { left, top, width: Math.min(tile, width - left), height: Math.min(tile, height - top) };
      for (const side of SIDES) yield [address(photo, "tile", side, { column, row }), { side, box }];
    }
  }
}

function layTiles() {
  const wanted = new Map(isZoomed() ? tilesInView() : []);
  for (const [source, image] of tiles) {
    if (wanted.has(source)) continue;
    image.removeAttribute("src"); // which cancels its request
    image.remove();
    tiles.delete(source);
  }
  for (const [src, { side, box }] of wanted) {
    if (!tiles.has(src)) {
      tiles.set(src, element("img", { src, alt: "", className: "tile", draggable: false, onload: showZoom, onerror: showZoom }));
      $(side).parentNode.append(tiles.get(src));
    }
    setBox(tiles.get(src), Object.fromEntries(Object.entries(box).map(([key, value]) => [key, value / devicePixelRatio])));
  }
  showZoom();
}

function showZoom() {
  const images = [...tiles.values()];
  const isLoading = !fullSize || images.some((image) => !image.complete);
  const whole = images.every((image) => image.naturalWidth) ? "100%" : "100% could not be loaded";
  setText("zoom-state", !wantsZoom ? "" : !isLoading ? whole : photo?.raw ? "Developing…" : "Loading…");
}

new ResizeObserver(lay).observe($("frame"));

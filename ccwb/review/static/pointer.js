// What the pointer does on the picture. It sets a light only while the gray picker is taken up.

import { $, announce, setBox, setText, toast, withdrawToast } from "./dom.js";
import * as loupe from "./loupe.js";

const SLOP = 5; // pixels that a click may wander
const HINT = "Click something gray, or aim with the arrows and press Enter. Esc puts the picker down.";
let probed = null; // the point of the window whose color is shown
let press = null;
let aim = null; // the picker's crosshair, which the arrows move

export const isPicking = () => aim !== null;

export function setPicking(isOn) {
  aim = null;
  $("picker").ariaPressed = isOn;
  $("frame").classList.toggle("picking", isOn);
  if (isOn) {
    aimAt(loupe.middle());
    $("frame").focus();
    toast(HINT);
  } else withdrawToast(HINT);
}

function aimAt({ clientX, clientY }) {
  const box = $("frame").getBoundingClientRect();
  if (clientX < box.left || clientX > box.right || clientY < box.top || clientY > box.bottom) return;
  aim = { clientX, clientY };
  setBox($("aim"), { left: clientX - box.left, top: clientY - box.top });
  showColor(aim);
}

export function moveAim(across, down) {
  const next = { clientX: aim.clientX + across, clientY: aim.clientY + down };
  if (loupe.pointAt(next)) aimAt(next);
}

export function pick(at = aim) {
  const point = loupe.pointAt(at);
  if (!point) return;
  announce("picked", { ...point, ...loupe.sizeOf($("aim").clientWidth) });
  setPicking(false);
}

export function showColor(at) {
  probed = at;
  const point = at && loupe.pointAt(at);
  const [before, after] = ["before", "after"].map((side) => point && loupe.colorAt(side, point));
  $("color").hidden = !before || !after;
  if ($("color").hidden) return;
  setText("color-values", `RGB ${before.join(" ")} → ${after.join(" ")}`);
  $("swatch").style.background = `linear-gradient(90deg, rgb(${before}) 50%, rgb(${after}) 50%)`;
}

$("frame").addEventListener("pointerdown", (event) => {
  if (event.button || !event.isPrimary) return;
  press = { start: event, last: event, isOnWipe: event.target === $("wipe"), isDrag: false };
  $("frame").setPointerCapture(event.pointerId);
});
$("frame").addEventListener("pointermove", (event) => {
  if (!event.isPrimary) return;
  if (isPicking()) aimAt(event);
  else showColor(event);
  if (!press) return;
  press.isDrag ||= Math.hypot(event.clientX - press.start.clientX, event.clientY - press.start.clientY) > SLOP;
  if (!press.isDrag) return;
  if (loupe.isZoomed() && !press.isOnWipe) loupe.pan(press.last.clientX - event.clientX, press.last.clientY - event.clientY);
  else loupe.dragWipeTo(event.clientX);
  press.last = event;
});
$("frame").addEventListener("pointerup", (event) => {
  const [isClick, point] = [press && !press.isDrag && event.isPrimary, loupe.pointAt(event)];
  press = null;
  $("frame").focus(); // the arrows turn pages again
  if (!isClick || !point) return;
  if (isPicking()) pick(event);
  else loupe.toggleZoom(point);
});
$("frame").addEventListener("load", () => showColor(probed), { capture: true });
$("frame").addEventListener("pointercancel", () => (press = null));
$("frame").addEventListener("pointerleave", () => isPicking() || showColor(null));
$("frame").addEventListener("wheel", (event) => event.ctrlKey || loupe.pan(event.deltaX, event.deltaY), { passive: true });
$("wipe").addEventListener("keydown", ({ key }) => {
  loupe.moveWipe({ ArrowLeft: -0.05, ArrowDown: -0.05, ArrowRight: 0.05, ArrowUp: 0.05, Home: -1, End: 1 }[key] ?? 0);
});

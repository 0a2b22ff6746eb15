// The neighbors of the photograph in the loupe.

import { address, describe } from "./api.js";
import { $, announce, clamp, element, pathOf } from "./dom.js";

const WIDTH = 92; // of a frame and its gap
let frames = new Map();
let latest = 0;

export async function show(order, index) {
  const [mine, count] = [++latest, Math.floor($("filmstrip").clientWidth / WIDTH)];
  const first = clamp(index - Math.floor(count / 2), 0, Math.max(order.length - count, 0));
  const photos = (await describe(order.slice(first, first + count))).filter(Boolean);
  if (mine !== latest) return;
  frames = new Map(photos.map(({ number }) => [number, frames.get(number) ?? newFrame(number)]));
  $("filmstrip").replaceChildren(...frames.values());
  for (const photo of photos) {
    const label = `${pathOf(photo)}, ${photo.words}`;
    const ariaCurrent = photo.number === order[index];
    Object.assign(frames.get(photo.number), { ariaLabel: label, title: label, ariaCurrent, className: photo.group });
  }
  // One at a time, so that they never hold up the picture that a person waits for.
  for (const photo of photos.filter(({ file, key }) => file && key)) {
    if (mine !== latest) return;
    const [image, source] = [frames.get(photo.number).firstChild, address(photo, "small", "after")];
    if (image.getAttribute("src") !== source) image.src = source;
    await image.decode().catch(() => null);
  }
}

// The arrows do the same from the keyboard, so Tab need not stop at each frame.
const newFrame = (number) => element("button", { tabIndex: -1, onclick: () => announce("turned", number) }, element("img", { alt: "" }));

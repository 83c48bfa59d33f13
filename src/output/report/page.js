"use strict";

const animation = JSON.parse(document.getElementById("animation").textContent);
const { width, height, surface, fields, frames } = animation;
const [slider, play, ownScale] = ["slider", "play", "own-scale"].map((id) => document.getElementById(id));
const bytesOf = (base64) => Uint8Array.from(atob(base64), (character) => character.charCodeAt(0));

function add(parent, tag, properties = {}) {
  return parent.appendChild(Object.assign(document.createElement(tag), properties));
}

function addPicture(figure, className, width, height) {
  const canvas = add(figure, "canvas", { className, width, height });
  // A tall picture fits the window, and a square one half its width.
  const shown = `min(${Math.min(width, width > 2.5 * height ? 1000 : 600)}px, ${(75 * width) / height}vh)`;
  [canvas.style.width, figure.style.width] = [shown, shown];
  return canvas.getContext("2d");
}

function makeSurface([width, height]) {
  const figure = add(document.getElementById("panels"), "figure", { id: "scene" });
  add(figure, "figcaption", { textContent: "surface" });
  return addPicture(figure, "surface", width, height);
}

function makePanel(field) {
  const figure = add(document.getElementById("panels"), "figure");
  const [caption, colours] = [add(figure, "figcaption"), bytesOf(field.colours)];
  const bar = add(figure, "canvas", { className: "bar", width: 255, height: 1 }).getContext("2d");
  for (let level = 1; level < 256; level++) {
    bar.fillStyle = `rgb(${colours.subarray(3 * level, 3 * level + 3).join(",")})`;
    bar.fillRect(level - 1, 0, 1, 1);
  }
  const ticks = add(figure, "div", { className: "ticks" });
  return { caption, colours, ticks, context: addPicture(figure, "field", width, height) };
}

// The layers of a frame: one for each field, the contour's, and three for any surface. Each byte was
// stored as its difference from the one before.
async function unpack(frame) {
  const stream = new Blob([bytesOf(frame.data)]).stream().pipeThrough(new DecompressionStream("deflate"));
  const bytes = new Uint8Array(await new Response(stream).arrayBuffer());
  for (let i = 1; i < bytes.length; i++) bytes[i] += bytes[i - 1];
  return bytes;
}

function paint(panel, field, own, frame, bytes) {
  if (!own) return panel.context.clearRect(0, 0, width, height);
  const layer = (k) => bytes.subarray(k * width * height, (k + 1) * width * height);
  const [levels, contour] = [layer(own.layer), layer(frame.contour)];
  const scale = ownScale.checked ? own.scale : field.scale;
  panel.caption.textContent = scale.title;
  panel.ticks.replaceChildren();
  scale.ticks.forEach((textContent) => add(panel.ticks, "span", { textContent }));
  const [common, image] = [bytesOf(own.common), panel.context.createImageData(width, height)];
  levels.forEach((level, pixel) => {
    const [colour, cover] = [3 * (ownScale.checked ? level : common[level]), contour[pixel] / 255];
    for (let k = 0; k < 3; k++) {
      image.data[4 * pixel + k] = panel.colours[colour + k] * (1 - cover) + field.contour * cover;
    }
    image.data[4 * pixel + 3] = 255;
  });
  panel.context.putImageData(image, 0, 0);
}

function paintSurface(context, frame, bytes) {
  const [image, planes] = [context.createImageData(...surface), bytes.subarray((frame.contour + 1) * width * height)];
  const count = frame.hasSurface ? surface[0] * surface[1] : 0;
  for (let pixel = 0; pixel < count; pixel++) {
    for (let k = 0; k < 3; k++) image.data[4 * pixel + k] = planes[k * count + pixel];
    image.data[4 * pixel + 3] = 255;
  }
  context.putImageData(image, 0, 0);
}

const scene = surface && makeSurface(surface);
const panels = fields.map(makePanel);

async function show() {
  const index = slider.value;
  const [frame, bytes] = [frames[index], await unpack(frames[index])];
  if (slider.value !== index) return;
  panels.forEach((panel, k) => paint(panel, fields[k], frame.fields[k], frame, bytes));
  if (scene) paintSurface(scene, frame, bytes);
  document.getElementById("time").textContent = frame.label;
}

let timer = null;
play.onclick = () => {
  const advance = () => {
    slider.value = (Number(slider.value) + 1) % frames.length;
    show();
  };
  timer = timer ? clearInterval(timer) : setInterval(advance, Math.min(200, Math.max(50, 6000 / frames.length)));
  play.textContent = timer ? "Pause" : "Play";
};
slider.oninput = ownScale.onchange = show;

document.getElementById("captions").textContent = animation.captions.join("\n");
if (frames.length) {
  document.getElementById("controls").hidden = false;
  slider.max = frames.length - 1;
  slider.value = slider.max;
  show();
}

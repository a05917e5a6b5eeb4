import { loadAndCompile, loadLiteRt, Tensor } from "@litertjs/core";

const MOST_CLASSES = 5;
const LEAST_SCORE = 0.5;
const CROP_SHARES = { crop: 0.875, middle: 1 };
const VIEW_WIDTH = 672;
const [modelInput, pictureInput, status, view, results] =
  ["model", "picture", "status", "view", "results"].map((id) => document.getElementById(id));

/** Returns the JSON that fsnet-tf keeps among a TFLite flatbuffer's metadata, or null. */
function readFacts(bytes) {
  const data = new DataView(bytes.buffer);
  const follow = (at) => at + data.getUint32(at, true);
  const field = (table, number) => {
    const slots = table - data.getInt32(table, true), slot = 4 + 2 * number;
    const offset = slot < data.getUint16(slots, true) && data.getUint16(slots + slot, true);
    return offset && table + offset;
  };
  const vector = (at) => (at ? [follow(at) + 4, data.getUint32(follow(at), true)] : [0, 0]);
  const tables = (at) => {
    const [start, length] = vector(at);
    return Array.from({ length }, (_, i) => follow(start + 4 * i));
  };
  const text = (at) => new TextDecoder().decode(new Uint8Array(bytes.buffer, ...vector(at)));

  if (String.fromCharCode(...bytes.subarray(4, 8)) !== "TFL3") return null;
  const [BUFFERS, METADATA] = [4, 6], model = follow(0);
  const entry = tables(field(model, METADATA)).find((e) => text(field(e, 0)) === "fsnet_tf");
  if (!entry) return null;
  const buffer = tables(field(model, BUFFERS))[data.getUint32(field(entry, 1), true)];
  return JSON.parse(text(field(buffer, 0)));
}

async function openModel(file) {
  const bytes = new Uint8Array(await file.arrayBuffer());
  const facts = readFacts(bytes);
  const advice = `${file.name} is no classifier or detector from "fsnet export --target web".`;
  if (!facts?.probabilities && !(facts?.detector && !facts.detector.grids)) throw new Error(advice);
  const compiled = await loadAndCompile(bytes, { accelerator: "wasm" });
  const [input] = compiled.getInputDetails();
  if (input.dtype !== "uint8" && !(input.dtype === "float32" && facts.pixel_range)) {
    compiled.delete();
    throw new Error(advice);
  }
  return { file, facts, compiled, input };
}

/** Resizes the picture as training did, and returns its RGB values. */
function toTensor(picture, { facts, input }) {
  const [, height, width] = input.shape;
  let [w, h] = [picture.width, picture.height];
  if (facts.resize in CROP_SHARES || facts.resize === "pad") {
    const [share, zooms] = [CROP_SHARES[facts.resize], [w / width, h / height]];
    const zoom = share ? share * Math.min(...zooms) : Math.max(...zooms);
    [w, h] = [width * zoom, height * zoom];
  }
  const context = new OffscreenCanvas(width, height).getContext("2d");
  context.imageSmoothingEnabled = facts.resize !== "nearest";
  context.imageSmoothingQuality = facts.resize === "bilinear" ? "low" : "high";
  const [left, top] = [(picture.width - w) / 2, (picture.height - h) / 2];
  context.drawImage(picture, left, top, w, h, 0, 0, width, height);
  const rgb = context.getImageData(0, 0, width, height).data.filter((_, i) => i % 4 < 3);
  if (input.dtype === "uint8") return new Tensor(Uint8Array.from(rgb), input.shape);
  const [black, white] = facts.pixel_range;
  return new Tensor(Float32Array.from(rgb, (x) => black + (x * (white - black)) / 255), input.shape);
}

/** Returns [{ label, score, box }], best first. Only a detector gives boxes. */
async function predict(model, picture) {
  const input = toTensor(picture, model);
  const tensors = await model.compiled.run([input]);
  const outputs = tensors.map((tensor) => tensor.toTypedArray());
  [input, ...tensors].forEach((tensor) => tensor.delete());
  const name = (index) => model.facts.class_names?.[index] ?? String(index);
  if (model.facts.detector) {
    const [boxes, classes, scores, [length]] = outputs;
    const box = (i) => boxes.subarray(4 * i, 4 * i + 4);
    return Array.from({ length }, (_, i) => ({ label: name(classes[i]), score: scores[i], box: box(i) }))
      .filter(({ score }) => score >= LEAST_SCORE);
  }
  const scale = outputs[0] instanceof Uint8Array ? 1 / 256 : 1;
  return Array.from(outputs[0], (score, i) => ({ label: name(i), score: score * scale }))
    .sort((a, b) => b.score - a.score)
    .slice(0, MOST_CLASSES);
}

function draw(picture, found) {
  const zoom = VIEW_WIDTH / Math.max(picture.width, (picture.height * 4) / 3);
  const [width, height] = [view.width, view.height] = [picture.width * zoom, picture.height * zoom];
  const context = Object.assign(view.getContext("2d"), { lineWidth: 2, font: "14px sans-serif" });
  context.drawImage(picture, 0, 0, width, height);
  const labels = [...new Set(found.map(({ label }) => label))].sort();
  for (const { label, box } of found.filter(({ box }) => box).reverse()) {
    const [top, left, bottom, right] = box.map((x, i) => Math.min(Math.max(x, 0), 1) * (i % 2 ? width : height));
    context.strokeStyle = context.fillStyle = `hsl(${210 + 137 * labels.indexOf(label)} 80% 35%)`;
    context.strokeRect(left, top, right - left, bottom - top);
    context.fillRect(left, top, context.measureText(label).width + 8, 18);
    context.fillStyle = "white";
    context.fillText(label, left + 4, top + 14);
  }
  view.hidden = false;
}

/** Class names come from the file, so they go in as text and never as HTML. */
function list(found) {
  for (const { label, score } of found) {
    const row = results.insertRow();
    row.insertCell().textContent = label;
    row.insertCell().append(Object.assign(document.createElement("meter"), { value: score }));
    row.insertCell().textContent = `${(100 * score).toFixed(1)}%`;
  }
}

function say(text, className = "") {
  Object.assign(status, { textContent: text, className });
}

let model = null;

async function update() {
  const [[modelFile], [pictureFile]] = [modelInput.files, pictureInput.files];
  results.replaceChildren();
  view.hidden = true;
  if (modelFile && model?.file !== modelFile) {
    model?.compiled.delete();
    model = null;
    model = await openModel(modelFile).catch((error) => {
      throw new Error(`Can't open the model: ${error.message}`);
    });
  }
  if (!modelFile || !pictureFile) return say("Choose a model and a picture.");
  const picture = await createImageBitmap(pictureFile).catch(() => {
    throw new Error(`${pictureFile.name} is no picture that this browser reads.`);
  });
  const found = await predict(model, picture);
  draw(picture, found);
  list(found);
  const kind = model.facts.detector ? `Objects that score at least ${100 * LEAST_SCORE}%` : "Best classes";
  say(`${kind} in ${pictureFile.name}: ${found.length}`);
}

// One update at a time, so that a quick second choice can't delete a model that is running.
let queue = loadLiteRt("node_modules/@litertjs/core/wasm/");
const enqueue = () => (queue = queue.then(update).catch((error) => say(error.message, "error")));
document.querySelector("form").addEventListener("change", enqueue);
enqueue();

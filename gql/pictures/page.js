// Shows the scene with vis-network. The scene's text reaches the page only through textContent and the canvas.
"use strict";

const ALWAYS_LABELLED = 40;

const element = (id) => document.getElementById(id);
const scene = JSON.parse(element("scene").textContent);
const everyone = scene.dots.map((_, id) => id);
// The vertices that a search or a click has singled out, or null.
let lit = null;
// The one whose neighbours they are, if any.
let centre = null;
let matches = [];
let nextMatch = 0;

const nodes = new vis.DataSet(scene.dots.map((dot, id) => {
  const color = { background: dot.color, border: dot.ringed ? scene.ink : "#ffffff" };
  const active = { ...color, border: scene.ink };
  return {
    id, x: dot.x, y: dot.y, size: dot.radius, borderWidth: dot.ringed ? 2.5 : 1,
    color: { ...color, hover: active, highlight: active },
  };
}));

const edgeColor = (line, dimmed) => ({
  color: line.color ?? scene.edge_color, hover: line.color ?? scene.ink, highlight: line.color ?? scene.ink,
  opacity: dimmed ? 0.07 : line.color ? 0.9 : scene.edge_opacity,
});
// vis-network measures a bend as a share of the edge's length.
function shapeOf(line) {
  const from = scene.dots[line.source], to = scene.dots[line.target];
  if (from === to) return { selfReference: { size: 12 + 2 * line.bend } };
  const roundness = Math.min(2.2 * Math.abs(line.bend) / (Math.hypot(to.x - from.x, to.y - from.y) || 1), 0.9);
  return line.bend ? { smooth: { enabled: true, type: line.bend > 0 ? "curvedCW" : "curvedCCW", roundness } } : {};
}
const edges = new vis.DataSet(scene.lines.map((line, id) => ({
  id, from: line.source, to: line.target, width: line.width, dashes: line.dashed, color: edgeColor(line, false),
  arrows: { to: { enabled: line.arrow, scaleFactor: 0.6 }, from: { enabled: line.back_arrow, scaleFactor: 0.6 } },
  ...shapeOf(line),
  ...line.label && { label: line.label, font: { size: 13, align: "middle", color: line.color ?? scene.ink, background: "#ffffff" } },
})));

const network = new vis.Network(element("graph"), { nodes, edges }, {
  physics: false,
  layout: { improvedLayout: false },
  nodes: { shape: "dot" },
  edges: { smooth: false, hoverWidth: 0.5, selectionWidth: 0.5, selfReference: { size: 12 } },
  interaction: { hover: true },
});

// Above 0 if the edges of a vertex leave it more steeply downwards than upwards, where a label would hide them.
function steepness(id, places) {
  const slopes = scene.dots[id].neighbours.map((other) => {
    const x = places[other].x - places[id].x, y = places[other].y - places[id].y;
    return other === id ? -1 : y / (Math.hypot(x, y) || 1);
  });
  return Math.max(0.3, ...slopes) + Math.min(-0.3, ...slopes);
}

// Labels keep their size at any zoom, and the more important get room first, so zooming in shows more of them.
network.on("afterDrawing", (context) => {
  const unit = 1 / network.getScale();
  const size = (scene.dots.length > 40 ? 12 : 14) * unit;
  const places = network.getPositions();
  const taken = [];
  context.save();
  Object.assign(context, {
    font: `${size}px system-ui, sans-serif`, textAlign: "center", textBaseline: "top", lineJoin: "round",
    lineWidth: 3 * unit, strokeStyle: "#ffffffe0", fillStyle: scene.ink,
  });
  for (const id of lit ?? everyone) {
    const { label, radius } = scene.dots[id];
    const half = context.measureText(label).width / 2 + 5 * unit;
    const x = places[id].x, below = places[id].y + radius + 3 * unit, above = places[id].y - radius - 3 * unit - size;
    const isTaken = (y) => taken.some((box) => Math.abs(box.x - x) < box.half + half && Math.abs(box.y - y) < 1.6 * size);
    if (isTaken(below) && !scene.labels_all) continue;
    const prefersAbove = isTaken(below) || (scene.labels_all && steepness(id, places) > 0);
    const y = prefersAbove && !isTaken(above) ? above : below;
    const covers = (other) => other !== id && Math.abs(places[other].x - x) < half - 7 * unit + scene.dots[other].radius
      && Math.abs(places[other].y - y - size / 2) < size / 4 + scene.dots[other].radius;
    if (!scene.labels_all && taken.length >= ALWAYS_LABELLED && [...lit ?? everyone].some(covers)) continue;
    taken.push({ x, y, half });
    context.strokeText(label, x, y);
    context.fillText(label, x, y);
  }
  context.restore();
});

// A dense picture leaves edges out, but a vertex that is singled out shows all of its own.
network.on("beforeDrawing", (context) => {
  if (centre === null) return;
  const places = network.getPositions();
  context.save();
  Object.assign(context, { strokeStyle: scene.edge_color, lineWidth: 1 });
  context.beginPath();
  for (const id of scene.dots[centre].neighbours) {
    context.moveTo(places[centre].x, places[centre].y);
    context.lineTo(places[id].x, places[id].y);
  }
  context.stroke();
  context.restore();
});

function light(ids, around = null) {
  centre = around;
  lit = ids && new Set(ids);
  const dimmed = (id) => lit !== null && !lit.has(id);
  nodes.update(everyone.map((id) => ({ id, opacity: dimmed(id) ? 0.15 : 1 })));
  edges.update(scene.lines.map((line, id) => (
    { id, color: edgeColor(line, dimmed(line.source) || dimmed(line.target)) }
  )));
}

function showTip(lines, at) {
  const tip = element("tip"), area = element("graph");
  tip.replaceChildren(...lines.map((text) => Object.assign(document.createElement("div"), { textContent: text })));
  tip.hidden = !lines.length;
  if (tip.hidden) return;
  tip.style.left = "0";
  tip.style.top = `${Math.max(0, Math.min(at.y + 14, area.clientHeight - tip.offsetHeight))}px`;
  tip.style.left = `${Math.max(0, Math.min(at.x + 14, area.clientWidth - tip.offsetWidth))}px`;
}

const describe = (id) => [scene.dots[id].name, ...scene.dots[id].details];
const lightAround = (id) => light([id, ...scene.dots[id].neighbours, ...network.getConnectedNodes(id)], id);

network.on("hoverNode", (event) => showTip(describe(event.node), event.pointer.DOM));
network.on("hoverEdge", (event) => {
  const line = scene.lines[event.edge];
  const ends = `${scene.dots[line.source].label} ${line.arrow && !line.back_arrow ? "→" : "–"} ${scene.dots[line.target].label}`;
  showTip(line.details.length ? [ends, ...line.details] : [], event.pointer.DOM);
});
for (const name of ["blurNode", "blurEdge", "dragStart", "zoom"]) network.on(name, () => showTip([]));
network.on("click", (event) => {
  if (event.nodes.length) lightAround(event.nodes[0]);
  else light(null);
  showTip(event.nodes.length ? describe(event.nodes[0]) : [], event.pointer.DOM);
});

element("search").addEventListener("input", (event) => {
  const wanted = event.target.value.trim().toLowerCase();
  const texts = (id) => [scene.dots[id].label, scene.dots[id].name].map((text) => text.toLowerCase());
  const isExact = (id) => texts(id).includes(wanted);
  matches = wanted ? everyone.filter((id) => texts(id).some((text) => text.includes(wanted))) : [];
  matches.sort((a, b) => isExact(b) - isExact(a));
  nextMatch = 0;
  element("found").textContent = wanted ? `${matches.length} found` : "";
  network.unselectAll();
  showTip([]);
  light(wanted ? matches : null);
});

// Enter goes from match to match. A notebook's frame does not let a form be submitted, so this listens for the key.
element("search").addEventListener("keydown", (event) => {
  if (event.key !== "Enter" || event.isComposing) return;
  event.preventDefault();
  if (!matches.length) return;
  const id = matches[nextMatch++ % matches.length];
  network.selectNodes([id]);
  network.focus(id, { scale: Math.max(network.getScale(), 1.2) });
  lightAround(id);
  showTip(describe(id), network.canvasToDOM(network.getPosition(id)));
});

function zoom(factor) {
  showTip([]);
  network.moveTo({ scale: network.getScale() * factor });
}

function fit() {
  network.fit({ maxZoomLevel: 1.3 });
  zoom(scene.dots.length > 40 ? 1.03 : 0.95);
}

element("closer").addEventListener("click", () => zoom(1.4));
element("further").addEventListener("click", () => zoom(1 / 1.4));
element("fit").addEventListener("click", fit);

for (const key of scene.legend) {
  const item = document.createElement("li"), sample = document.createElement("span");
  sample.className = key.shape;
  sample.style.borderColor = key.color;
  item.append(sample, key.text);
  element("legend").append(item);
}
network.setSize("100%", "100%");
fit();

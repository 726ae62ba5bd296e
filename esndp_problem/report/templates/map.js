"use strict";
(() => {
  const byId = (id) => document.getElementById(id);
  const { lines, grain, links, layers, projects, mark, level } = JSON.parse(byId("data").textContent);
  const canvas = byId("map"), pen = canvas.getContext("2d"), details = byId("details");
  const largest = (values) => values.reduce((a, b) => Math.max(a, b), 0);
  // A line is x, y, x, y, ... from the link's tail to its head. A box is left, bottom, right, top.
  const points = lines.map((line) => line.map((value) => value / grain));
  const boxes = points.map((line) => [Math.min, Math.max].flatMap((pick) => [0, 1].map((axis) =>
    line.reduce((most, value, k) => k % 2 === axis ? pick(most, value) : most, line[axis]))));
  const extent = [2, 3].map((side) => largest(boxes.map((box) => box[side])));
  const mostFlow = Math.max(largest(links.flow_before), largest(links.flow_after)) || 1;
  const lengths = boxes.map(([left, bottom, right, top]) => Math.hypot(right - left, top - bottom));
  const shortLength = lengths.filter(Boolean).sort((a, b) => a - b)[Math.floor(lengths.length / 3)] || 0.1;
  const view = { x: 0, y: 0, scale: 1, fitted: 1, across: 0, down: 0 };
  const pointers = new Map();
  let layer = layers.projects, pointed = -1, picked = [], waiting = false;
  // The roads as last drawn. A large network's are only moved and scaled until the view rests.
  const roads = { canvas: document.createElement("canvas"), view: {}, milliseconds: 0, timer: 0 };
  const slowFrame = 30, rest = 150;

  // Lines thin out where links are short on the screen, so that dense centres stay readable.
  const thinnest = Math.min(0.5, 40 / Math.sqrt(lines.length));
  const width = (a) => Math.min(1, Math.max(thinnest, shortLength * view.scale / 35))
    * (1.2 + 4 * Math.sqrt(links[layer.flow][a] / mostFlow));

  // The link's points on the screen, moved to its right-hand side.
  function path(a, aside = width(a) * 0.7 + 0.4) {
    const line = points[a], last = line.length - 2, moved = [];
    for (let k = 0; k <= last; k += 2) {
      const [back, on] = [Math.max(k - 2, 0), Math.min(k + 2, last)];
      const [dx, dy] = [line[on] - line[back], line[on + 1] - line[back + 1]];
      const step = aside / (Math.hypot(dx, dy) || 1);
      moved.push([view.x + line[k] * view.scale + dy * step, view.y - line[k + 1] * view.scale + dx * step]);
    }
    return moved;
  }

  function overlaps(a, x1, y1, x2, y2) {
    const [left, bottom, right, top] = boxes[a], { x, y, scale } = view, margin = 20;
    return x + right * scale > x1 - margin && x + left * scale < x2 + margin
      && y - bottom * scale > y1 - margin && y - top * scale < y2 + margin;
  }

  // One path for all links of about the same width is many times quicker than one for each.
  function stroke(pen, chosen, colour, extra = 0) {
    const paths = new Map();
    for (const a of chosen) {
      if (!overlaps(a, 0, 0, view.across, view.down)) continue;
      const rounded = Math.round((width(a) + extra) * 4) / 4 || 0.25;
      if (!paths.has(rounded)) paths.set(rounded, new Path2D());
      path(a).forEach(([x, y], k) => paths.get(rounded)[k ? "lineTo" : "moveTo"](x, y));
    }
    pen.strokeStyle = colour;
    paths.forEach((drawn, lineWidth) => Object.assign(pen, { lineWidth }).stroke(drawn));
  }

  function cleared(target) {
    const ratio = window.devicePixelRatio || 1, own = target.getContext("2d");
    [target.width, target.height] = [view.across * ratio, view.down * ratio];
    own.scale(ratio, ratio);
    return Object.assign(own, { lineCap: "round", lineJoin: "round" });
  }

  function drawRoads() {
    const began = performance.now(), own = cleared(roads.canvas), byKind = layer.colours.map(() => []);
    stroke(own, projects.flatMap((project) => project.links), "#e4d3ee", 7 + 4 * thinnest);
    layer.classes.forEach((kind, a) => byKind[kind]?.push(a));
    layer.colours.forEach((colour, kind) => stroke(own, byKind[kind], colour, colour === mark ? 1.2 : 0));
    own.getImageData(0, 0, 1, 1);  // It waits for the drawing, so that the time is known.
    Object.assign(roads, { layer, view: { ...view }, milliseconds: performance.now() - began });
  }

  function drawNumbers() {
    // The numbers of a large plan would hide its roads, so most appear only on zooming in.
    const placed = [], mostNumbered = 25;
    const isApart = (room) => ([x, y]) => placed.every((other) => Math.hypot(other[0] - x, other[1] - y) > room);
    const isFree = isApart(17);
    const hasRoom = ([x, y]) => x > 0 && y > 0 && x < view.across && y < view.down && isApart(34)([x, y]);
    Object.assign(pen, { font: "bold 11px system-ui, sans-serif", textAlign: "center", textBaseline: "middle" });
    projects.forEach((project, place) => {
      const spots = [15, -15, 33, -33, 51].map((aside) => {
        const line = path(project.links[project.links.length >> 1], aside);
        const [[x1, y1], [x2, y2]] = line.slice((line.length >> 1) - 1);
        return [(x1 + x2) / 2, (y1 + y2) / 2];
      });
      const spot = projects.length <= mostNumbered || picked.includes(place) ? spots.find(isFree) || spots[0] : spots.slice(0, 1).find(hasRoom);
      if (!spot) return;
      const [x, y] = spot;
      placed.push([x, y]);
      Object.assign(pen, { fillStyle: "#fff", strokeStyle: mark, lineWidth: 1.5 });
      pen.beginPath();
      pen.arc(x, y, place < 99 ? 9 : 14, 0, 2 * Math.PI);
      pen.fill();
      pen.stroke();
      pen.fillStyle = mark;
      pen.fillText(place + 1, x, y + 0.5);
    });
  }

  function draw() {
    waiting = false;
    [view.across, view.down] = [canvas.clientWidth, canvas.clientHeight];
    if (!view.across) return;
    const hasMoved = Object.keys(view).some((key) => view[key] !== roads.view[key]);
    if (hasMoved) clearTimeout(roads.timer);
    if (layer !== roads.layer || (hasMoved && roads.milliseconds < slowFrame)) drawRoads();
    else if (hasMoved) roads.timer = setTimeout(() => { drawRoads(); redraw(); }, rest);
    const then = roads.view, grown = view.scale / then.scale;
    cleared(canvas);
    stroke(pen, picked.flatMap((place) => projects[place].links), "#ffd54f", 14);
    pen.drawImage(roads.canvas, view.x - then.x * grown, view.y - then.y * grown, then.across * grown, then.down * grown);
    if (pointed >= 0) stroke(pen, [pointed], "#000", 1);
    drawNumbers();
  }

  function redraw() {
    if (!waiting) requestAnimationFrame(draw);
    waiting = true;
  }

  function fit() {
    const [across, down] = [canvas.clientWidth, canvas.clientHeight];
    view.fitted = view.scale = Math.min((across - 60) / extent[0], (down - 60) / extent[1], 4 * across);
    view.x = (across - extent[0] * view.scale) / 2;
    view.y = (down + extent[1] * view.scale) / 2;
    roads.layer = null;
    redraw();
  }

  // With enough of their surroundings to tell where they are.
  function showProjects(places) {
    picked = places;
    const own = places.flatMap((place) => projects[place].links).map((a) => boxes[a]);
    const [left, bottom, right, top] = [Math.min, Math.min, Math.max, Math.max].map((pick, side) =>
      own.reduce((most, box) => pick(most, box[side]), own[0][side]));
    const room = (size) => Math.max(2 * size, Math.min(12 * shortLength, 0.5));
    const scale = Math.min(view.across / room(right - left), view.down / room(top - bottom));
    view.scale = Math.min(Math.max(scale, view.fitted), view.fitted * 500);
    view.x = view.across / 2 - (left + right) / 2 * view.scale;
    view.y = view.down / 2 + (bottom + top) / 2 * view.scale;
    roads.layer = null;
    redraw();
  }

  function zoom(factor, x = canvas.clientWidth / 2, y = canvas.clientHeight / 2) {
    const scale = Math.min(Math.max(view.scale * factor, view.fitted / 2), view.fitted * 500);
    view.x = x - (x - view.x) * scale / view.scale;
    view.y = y - (y - view.y) * scale / view.scale;
    view.scale = scale;
    redraw();
  }

  function nearest(x, y) {
    let found = -1, least = 10;
    layer.classes.forEach((kind, a) => {
      if (kind < 0 || !overlaps(a, x, y, x, y)) return;
      path(a).reduce(([x1, y1], [x2, y2]) => {
        const [dx, dy] = [x2 - x1, y2 - y1];
        const along = Math.min(1, Math.max(0, ((x - x1) * dx + (y - y1) * dy) / (dx * dx + dy * dy || 1)));
        const distance = Math.hypot(x1 + along * dx - x, y1 + along * dy - y);
        if (distance < least) [found, least] = [a, distance];
        return [x2, y2];
      });
    });
    return found;
  }

  function describe(a) {
    const figure = (label, key, digits) => `${label}: ` + ["before", "after"].map((when) =>
      links[`${key}_${when}`][a]?.toLocaleString("en", { maximumFractionDigits: digits }) ?? "none").join(" \u2192 ");
    return [
      `${links.name[a]} ${links.from[a]} to ${links.to[a]} (link ${links.link[a]})`,
      ...projects.filter((project) => project.links.includes(a)).map((project) => `Project: ${project.name}`),
      figure("Vehicles an hour", "flow", 0), figure("Capacity", "capacity", 0),
      figure("Flow / capacity", "congestion", 2), figure("Minutes", "minutes", 2), figure(level, "noise_db", 1),
    ].join("\n");
  }

  function point(x, y) {
    const found = nearest(x, y);
    if (found !== pointed) redraw();
    pointed = found;
    details.hidden = found < 0;
    if (found < 0) return;
    details.textContent = describe(found);
    details.style.left = "0";
    details.style.left = `${Math.max(0, Math.min(x + 14, canvas.clientWidth - details.offsetWidth - 1))}px`;
    const above = y + 14 + details.offsetHeight > canvas.clientHeight;
    details.style.top = `${Math.max(0, above ? y - 14 - details.offsetHeight : y + 14)}px`;
  }

  function drag(event) {
    const [x, y] = pointers.get(event.pointerId), [toX, toY] = [event.offsetX, event.offsetY];
    const other = [...pointers].find(([id]) => id !== event.pointerId)?.[1];
    pointers.set(event.pointerId, [toX, toY]);
    details.hidden = true;
    if (other) {
      zoom(Math.hypot(toX - other[0], toY - other[1]) / (Math.hypot(x - other[0], y - other[1]) || 1), ...other);
    } else {
      view.x += toX - x;
      view.y += toY - y;
      redraw();
    }
  }

  function show(chosen, button) {
    layer = chosen;
    for (const other of byId("layers").children) other.setAttribute("aria-pressed", other === button);
    byId("legend").replaceChildren(layer.legend, ...layer.labels.map((label, kind) => {
      const entry = document.createElement("span"), swatch = document.createElement("i");
      swatch.style.background = layer.colours[kind];
      entry.append(swatch, label);
      return entry;
    }));
    redraw();
  }

  for (const chosen of Object.values(layers)) {
    const button = document.createElement("button");
    button.textContent = chosen.title;
    button.onclick = () => show(chosen, button);
    byId("layers").append(button);
  }
  canvas.onpointerdown = (event) => {
    canvas.setPointerCapture(event.pointerId);
    pointers.set(event.pointerId, [event.offsetX, event.offsetY]);
    point(event.offsetX, event.offsetY);
  };
  canvas.onpointermove = (event) => pointers.has(event.pointerId) ? drag(event) : point(event.offsetX, event.offsetY);
  canvas.onpointerup = canvas.onpointercancel = (event) => pointers.delete(event.pointerId);
  canvas.onmouseleave = () => point(-Infinity, -Infinity);
  canvas.addEventListener("wheel", (event) => {
    event.preventDefault();
    zoom(Math.exp(-event.deltaY * (event.deltaMode ? 0.05 : 0.002)), event.offsetX, event.offsetY);
  }, { passive: false });
  canvas.addEventListener("projects", (event) => showProjects(event.detail));
  byId("zoom-in").onclick = () => zoom(1.6);
  byId("zoom-out").onclick = () => zoom(1 / 1.6);
  byId("zoom-fit").onclick = fit;
  fit();
  new ResizeObserver(fit).observe(canvas);
  byId("layers").firstChild.click();
})();

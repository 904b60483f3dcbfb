// Draws each map that atlas.py packed. Users' text reaches the page through textContent alone.
"use strict";

const UNDEFINED = "#b9c0c6", SETTLE_MS = 120, POINTER_PIXELS = 9;

async function unpack(text, Type) {
  const bytes = Uint8Array.from(atob(text), (letter) => letter.charCodeAt(0));
  const stream = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("deflate"));
  return new Type(await new Response(stream).arrayBuffer());
}

// Part i has the vertices from first[i] to first[i + 1], and lies in boxes[4i] to boxes[4i + 3].
async function unpackShapes(packed) {
  const [xy, sizes, owners] = await Promise.all(["moves", "sizes", "owners"].map((key) => unpack(packed[key], Int32Array)));
  for (let at = 2; at < xy.length; at++) xy[at] += xy[at - 2];
  const first = new Int32Array(sizes.length + 1), boxes = new Int32Array(4 * sizes.length);
  sizes.forEach((size, part) => {
    first[part + 1] = first[part] + size;
    for (let at = 2 * first[part]; at < 2 * first[part + 1]; at++) {
      const low = 4 * part + (at % 2), fresh = at < 2 * first[part] + 2;
      if (fresh || xy[at] < boxes[low]) boxes[low] = xy[at];
      if (fresh || xy[at] > boxes[low + 2]) boxes[low + 2] = xy[at];
    }
  });
  return { xy, first, boxes, owners, parts: [...sizes.keys()], arePoints: sizes[0] === 1, areAreas: packed.areAreas };
}

async function unpackAll(data) {
  data.buildings = await unpackShapes(data.buildings);
  for (const mark of data.marks) mark.lines = await unpackShapes(mark.lines);
  for (const sheet of data.sheets) {
    sheet.shapes = await unpackShapes(sheet.shapes);
    sheet.named = await unpack(sheet.named, Int32Array);
    for (const theme of sheet.themes) {
      theme.sheet = sheet;
      theme.values = await unpack(theme.values, Float32Array);
      if (theme.faint) theme.faint.rows = await unpack(theme.faint.rows, Int32Array);
    }
  }
  return data;
}

function element(tag, text = "", ...children) {
  const made = document.createElement(tag);
  made.append(text, ...children);
  return made;
}

function shown(value) {
  if (!Number.isFinite(value)) return "n/a";
  return value.toLocaleString("en", Math.abs(value) >= 100 ? { maximumFractionDigits: 0 } : { maximumSignificantDigits: 3 });
}

function mix(colours, share) {
  const place = share * (colours.length - 1), stop = Math.min(Math.floor(place), colours.length - 2);
  const channel = (colour, at) => parseInt(colour.slice(at, at + 2), 16);
  const blend = (at) => channel(colours[stop], at) * (1 - place + stop) + channel(colours[stop + 1], at) * (place - stop);
  return `rgb(${[1, 3, 5].map((at) => Math.round(blend(at))).join(" ")})`;
}

// The theme's classes from the lowest value up, each with its parts, and then those with no value.
function classify(theme, palette) {
  const { breaks, scale, values, faint } = theme, { parts, owners } = theme.sheet.shapes;
  const classes = [...breaks, Infinity].map((_, number) => {
    const rank = breaks.length ? number / breaks.length : 0.5, share = scale === "reversed" ? 1 - rank : rank;
    const weight = scale === "change" ? Math.abs(2 * share - 1) : share;
    return { colour: mix(palette, share), weight, parts: [[], []], least: Infinity, most: -Infinity };
  });
  classes.push({ colour: UNDEFINED, weight: -0.2, parts: [[], []], label: "No value" });
  for (const part of parts) {
    const value = values[owners[part]];
    const own = Number.isFinite(value) ? classes[breaks.filter((limit) => value > limit).length] : classes.at(-1);
    own.parts[faint ? faint.rows[owners[part]] : 0].push(part);
    own.least = Math.min(own.least, value);
    own.most = Math.max(own.most, value);
  }
  return classes.filter((one) => one.parts.some((some) => some.length));
}

class Atlas {
  constructor(root, data) {
    this.data = data;
    this.part = (name) => root.querySelector(`.${name}`);
    this.canvas = this.part("canvas");
    this.sharp = document.createElement("canvas");
    this.themes = data.sheets.flatMap((sheet) => sheet.themes);
    this.offer("measure", this.themes.map((theme) => theme.measure));
    this.offer("palette", Object.keys(data.palettes));
    this.listen();
    this.choose();
    this.resize();
    new ResizeObserver(() => this.resize()).observe(this.canvas);
    root.dataset.ready = "yes";
  }

  offer(name, choices) {
    const menu = this.part(name), before = menu.value;
    menu.replaceChildren(...[...new Set(choices)].map((choice) => new Option(choice, choice, false, choice === before)));
    menu.parentElement.hidden = menu.length < 2;
  }

  choose() {
    const themes = this.themes.filter((theme) => theme.measure === this.part("measure").value);
    this.offer("radius", themes.map((theme) => theme.radius));
    const theme = (this.theme = themes.find((one) => one.radius === this.part("radius").value));
    const isChange = theme.scale === "change";
    this.part("palette").parentElement.hidden = isChange;
    this.classes = classify(theme, isChange ? this.data.changeColours : this.data.palettes[this.part("palette").value]);
    this.part("meaning").textContent = theme.meaning;
    this.pointed = -1;
    this.explain();
  }

  explain() {
    const { theme } = this, known = this.classes.filter((one) => !one.label);
    const key = (colour, text, style = "solid", opacity = 1) => {
      const swatch = element("i");
      Object.assign(swatch.style, { borderTop: `5px ${style} ${colour}`, opacity });
      return element("li", swatch, text);
    };
    const words = (one) => {
      const span = [...new Set([shown(one.least), shown(one.most)])].join(" to ");
      if (theme.scale === "change" && one.weight === 0) return "Little or no change";
      const sides = theme.scale === "change" ? [one.most < 0, one.least > 0] : [known.length > 1, known.length > 1];
      const end = one === known[0] && sides[0] ? theme.ends[0] : one === known.at(-1) && sides[1] ? theme.ends[1] : "";
      return end ? `${span}: ${end.toLowerCase()}` : span;
    };
    this.part("legend").replaceChildren(
      element("li", element("strong", [theme.measure, theme.radius].filter(Boolean).join(", "))),
      ...known.map((one) => key(one.colour, words(one))).reverse(),
      ...this.classes.filter((one) => one.label).map((one) => key(one.colour, one.label)),
      ...(theme.faint && known.length ? [key(known.at(-1).colour, `Faint: ${theme.faint.why}`, "solid", this.data.faded)] : []),
      ...this.data.marks.filter((mark) => mark.label).map((mark) => key(mark.colour, mark.label, mark.dashed ? "dotted" : "solid")),
    );
  }

  resize() {
    const { clientWidth: width, clientHeight: height } = this.canvas, ratio = Math.max(devicePixelRatio, 1.5);
    if (!width || (width === this.width && height === this.height)) return;
    Object.assign(this, { width, height, ratio });
    for (const canvas of [this.canvas, this.sharp]) Object.assign(canvas, { width: width * ratio, height: height * ratio });
    if (this.moved) this.draw();
    else this.frame();
  }

  // The view is the place at the middle of the canvas, and the pixels to a unit.
  frame() {
    const [west, south, east, north] = this.data.frame;
    // A legend that stands over the canvas must hide nothing of the opening view.
    const legend = this.part("legend"), covered = getComputedStyle(legend).position === "absolute" ? legend.offsetWidth : 0;
    const wide = Math.max(east - west, 1), free = this.width - covered;
    const fit = Math.min(free / wide, this.height / Math.max(north - south, 1)), zoom = 0.92 * fit;
    const shift = Math.max((this.width + wide * fit) / 2 - free, 0);
    this.view = { x: (west + east) / 2 + shift / zoom, y: (south + north) / 2, zoom };
    this.moved = false;
    this.draw();
  }

  placeAt(left, top) {
    const { x, y, zoom } = this.view;
    return [x + (left - this.width / 2) / zoom, y - (top - this.height / 2) / zoom];
  }

  // While the view moves, the last sharp picture is stretched, which costs the same on any map.
  move(right, down, factor = 1, left = this.width / 2, top = this.height / 2) {
    const [x, y] = this.placeAt(left, top), zoom = Math.min(Math.max(this.view.zoom * factor, 5e-5), 2);
    this.view = { x: x - (left + right - this.width / 2) / zoom, y: y + (top + down - this.height / 2) / zoom, zoom };
    this.moved = true;
    this.point(-1);
    this.show();
    clearTimeout(this.settling);
    this.settling = setTimeout(() => this.draw(), SETTLE_MS);
  }

  trace(pen, shapes, parts) {
    const { xy, first, boxes } = shapes, { zoom } = this.view;
    const [west, north] = this.placeAt(-5, -5), [east, south] = this.placeAt(this.width + 5, this.height + 5);
    pen.beginPath();
    for (const part of parts) {
      const box = 4 * part;
      if (boxes[box] > east || boxes[box + 1] > north || boxes[box + 2] < west || boxes[box + 3] < south) continue;
      let left = 0, top = 0;
      for (let at = first[part]; at < first[part + 1]; at++) {
        const x = (xy[2 * at] - west) * zoom - 5, y = (north - xy[2 * at + 1]) * zoom - 5;
        if (at === first[part]) pen.moveTo(x, y);
        else if (at < first[part + 1] - 1 && Math.abs(x - left) + Math.abs(y - top) < 0.7) continue;
        if (shapes.arePoints) pen.lineTo(x + 0.01, y);
        else if (at > first[part]) pen.lineTo(x, y);
        left = x;
        top = y;
      }
    }
  }

  stroke(pen, shapes, parts, colour, width, { opacity = 1, dashed = false } = {}) {
    this.trace(pen, shapes, parts);
    Object.assign(pen, { strokeStyle: colour, lineWidth: width, globalAlpha: opacity, lineJoin: "round" });
    pen.lineCap = dashed ? "butt" : "round";
    pen.setLineDash(dashed ? [5, 3] : []);
    pen.stroke();
  }

  draw() {
    const pen = this.sharp.getContext("2d"), { buildings, marks, metres, faded } = this.data;
    const { shapes } = this.theme.sheet, perPixel = metres / this.view.zoom;
    const thin = Math.min(Math.max(2.6 / Math.sqrt(perPixel), 0.5), 2.4), dot = shapes.parts.length > 1000 ? 2 * thin : 10;
    const mark = (one) => this.stroke(pen, one.lines, one.lines.parts, one.colour, one.width, one);
    pen.setTransform(this.ratio, 0, 0, this.ratio, 0, 0);
    pen.clearRect(0, 0, this.width, this.height);
    if (perPixel < 12) {
      this.trace(pen, buildings, buildings.parts);
      Object.assign(pen, { fillStyle: "#e7e3dc", globalAlpha: 1 }).fill();
    }
    marks.filter((one) => one.beneath).forEach(mark);
    if (shapes.arePoints) {
      const ground = this.data.sheets[0].shapes;
      this.stroke(pen, ground, ground.parts, UNDEFINED, 0.6 * thin);
      this.stroke(pen, shapes, shapes.parts, "#22303c", dot + 1.5);
    }
    for (const one of [...this.classes].sort((first, second) => first.weight - second.weight)) {
      const width = shapes.arePoints ? dot : thin * (0.8 + 0.9 * one.weight);
      this.stroke(pen, shapes, one.parts[1], one.colour, width, { opacity: faded });
      this.stroke(pen, shapes, one.parts[0], one.colour, shapes.areAreas ? 0.5 : width);
      if (shapes.areAreas) Object.assign(pen, { fillStyle: one.colour, globalAlpha: 0.75 }).fill();
    }
    marks.filter((one) => !one.beneath).forEach(mark);
    this.drawn = this.view;
    this.show();
  }

  show() {
    const pen = this.canvas.getContext("2d"), { view, drawn, width, height } = this, grown = view.zoom / drawn.zoom;
    Object.assign(pen, { globalAlpha: 1 }).setTransform(this.ratio, 0, 0, this.ratio, 0, 0);
    pen.clearRect(0, 0, width, height);
    const left = (drawn.x - view.x) * view.zoom + (width * (1 - grown)) / 2;
    const top = (view.y - drawn.y) * view.zoom + (height * (1 - grown)) / 2;
    pen.drawImage(this.sharp, left, top, width * grown, height * grown);
    const { shapes } = this.theme.sheet;
    if (this.pointed >= 0) {
      const parts = shapes.parts.filter((part) => shapes.owners[part] === this.pointed);
      this.stroke(pen, shapes, parts, "#000", shapes.arePoints ? 18 : 8, { opacity: 0.35 });
    }
    const widest = (120 * this.data.metres) / view.zoom, power = 10 ** Math.floor(Math.log10(widest));
    const bar = power * [5, 2, 1].find((step) => step * power <= widest);
    this.part("scale").style.width = `${(120 * bar) / widest}px`;
    this.part("scale").textContent = bar >= 1000 ? `${shown(bar / 1000)} km` : `${shown(bar)} m`;
  }

  nearest(left, top) {
    const { xy, first, boxes, owners, parts, areAreas } = this.theme.sheet.shapes, [x, y] = this.placeAt(left, top);
    const inside = new Set();
    let least = POINTER_PIXELS / this.view.zoom, found = -1;
    for (const part of parts) {
      const box = 4 * part;
      if (Math.max(boxes[box] - x, boxes[box + 1] - y, x - boxes[box + 2], y - boxes[box + 3]) > least) continue;
      for (let at = 2 * first[part]; at < 2 * first[part + 1]; at += 2) {
        const next = Math.min(at + 2, 2 * first[part + 1] - 2), dx = xy[next] - xy[at], dy = xy[next + 1] - xy[at + 1];
        const share = Math.min(Math.max(((x - xy[at]) * dx + (y - xy[at + 1]) * dy) / (dx * dx + dy * dy || 1), 0), 1);
        const gap = Math.hypot(x - xy[at] - share * dx, y - xy[at + 1] - share * dy);
        if (gap < least) [least, found] = [gap, owners[part]];
        const passed = areAreas && xy[at + 1] > y !== xy[next + 1] > y && x < xy[at] + ((y - xy[at + 1]) * dx) / dy;
        if (passed && !inside.delete(owners[part])) inside.add(owners[part]);
      }
    }
    return [...inside].at(-1) ?? found;
  }

  point(row, left, top) {
    const tip = this.part("tip"), { sheet, radius } = this.theme, changed = row !== this.pointed;
    this.pointed = row;
    tip.hidden = row < 0;
    if (changed) this.show();
    if (row < 0) return;
    const line = (theme) => {
      const text = `${[theme.measure, theme.radius].filter(Boolean).join(", ")}: ${shown(theme.values[row])}`;
      return element("div", theme === this.theme ? element("b", text) : text);
    };
    const themes = sheet.themes.filter((theme) => !theme.radius || !radius || theme.radius === radius);
    tip.replaceChildren(element("strong", sheet.names[sheet.named[row]] ?? ""), ...themes.map(line));
    tip.style.left = `${Math.max(left + tip.offsetWidth + 14 > this.width ? left - tip.offsetWidth - 14 : left + 14, 0)}px`;
    tip.style.top = `${Math.max(Math.min(top + 14, this.height - tip.offsetHeight), 0)}px`;
  }

  listen() {
    const { canvas } = this, held = new Map();
    const on = (type, act) => canvas.addEventListener(type, act, { passive: false });
    const pointAt = ({ offsetX, offsetY }) => this.point(this.nearest(offsetX, offsetY), offsetX, offsetY);
    on("pointerdown", (event) => {
      held.set(event.pointerId, [event.offsetX, event.offsetY]);
      canvas.setPointerCapture(event.pointerId);
      pointAt(event);
    });
    for (const type of ["pointerup", "pointercancel"]) on(type, (event) => held.delete(event.pointerId));
    on("pointerleave", (event) => event.pointerType === "mouse" && this.point(-1));
    on("pointermove", (event) => {
      const was = held.get(event.pointerId), now = [event.offsetX, event.offsetY];
      if (!was) return pointAt(event);
      held.set(event.pointerId, now);
      const other = [...held.values()].find((finger) => finger !== now);
      const apart = ([left, top]) => Math.max(Math.hypot(left - other[0], top - other[1]), 1);
      if (other) this.move(0, 0, apart(now) / apart(was), ...other);
      else this.move(now[0] - was[0], now[1] - was[1]);
    });
    on("wheel", (event) => {
      event.preventDefault();
      this.move(0, 0, 2 ** (-event.deltaY / (event.deltaMode ? 8 : 250)), event.offsetX, event.offsetY);
    });
    const keys = { ArrowLeft: [80, 0], ArrowRight: [-80, 0], ArrowUp: [0, 80], ArrowDown: [0, -80], "+": [0, 0, 2], "-": [0, 0, 0.5] };
    on("keydown", (event) => {
      if (!(event.key in keys) || event.ctrlKey || event.metaKey) return;
      event.preventDefault();
      this.move(...keys[event.key]);
    });
    this.part("closer").onclick = () => this.move(...keys["+"]);
    this.part("farther").onclick = () => this.move(...keys["-"]);
    this.part("reset").onclick = () => this.frame();
    for (const name of ["measure", "radius", "palette"]) {
      this.part(name).onchange = () => {
        this.choose();
        this.draw();
      };
    }
    // A browser lays the page out anew for paper, and tells no observer.
    matchMedia("print").addEventListener("change", () => this.resize());
  }
}

for (const root of document.querySelectorAll(".atlas")) {
  unpackAll(JSON.parse(root.querySelector("script").textContent)).then((data) => new Atlas(root, data));
}

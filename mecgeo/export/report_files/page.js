"use strict";
(() => {
  const byId = (id) => document.getElementById(id);
  const { map, charts } = JSON.parse(byId("data").textContent);
  const canvas = byId("map"), tip = byId("tip");
  // This hint keeps drawing off the graphics card, which is slow on thousands of small paths.
  const pen = canvas.getContext("2d", { willReadFrequently: true });
  const INK = "#1c2430", MOST_OUTLINED_CELLS = 12000, MOST_UNUSED_SITES = 300;
  const view = { scale: 1, x: 0, y: 0 };
  let dragging = null, waiting = false;

  // A ring is a first point and then steps. A path is built when it is first drawn.
  class Shape {
    constructor(rings, index) {
      let [left, top, right, bottom] = [Infinity, Infinity, -Infinity, -Infinity];
      for (const ring of rings) {
        for (let i = 0; i < ring.length; i += 2) {
          const x = (ring[i] += i ? ring[i - 2] : 0), y = (ring[i + 1] += i ? ring[i - 1] : 0);
          left = Math.min(left, x);
          top = Math.min(top, y);
          right = Math.max(right, x);
          bottom = Math.max(bottom, y);
        }
      }
      this.rings = rings;
      this.index = index;
      this.box = [left, top, right, bottom];
    }

    get path() {
      return (this.built ??= new Path2D(this.rings.map((ring) => `M${ring.join(" ")}Z`).join("")));
    }
  }
  const [cells, regions, stripes] = [map.cells, map.regions, map.stripes]
    .map((all) => all.map((rings, index) => new Shape(rings, index)));
  const patches = new Set(map.patches), colourOf = (cell) => map.servers[map.server[cell]].colour;
  const onScreen = ([x, y]) => [x * view.scale + view.x, y * view.scale + view.y];
  const onMap = (x, y) => [(x - view.x) / view.scale, (y - view.y) / view.scale];
  const meets = (a, b) => a[0] <= b[2] && b[0] <= a[2] && a[1] <= b[3] && b[1] <= a[3];

  function draw() {
    waiting = false;
    const ratio = window.devicePixelRatio, { clientWidth: width, clientHeight: height } = canvas;
    canvas.width = width * ratio;
    canvas.height = height * ratio;
    pen.setTransform(ratio * view.scale, 0, 0, ratio * view.scale, ratio * view.x, ratio * view.y);
    drawAreas([...onMap(0, 0), ...onMap(width, height)]);
    pen.setTransform(ratio, 0, 0, ratio, 0, 0);
    drawGraticule();
    drawLinks();
    drawSites(width);
    if (map.trueToScale) drawScaleBar(height - 14);
  }

  function drawAreas(sight) {
    const seen = cells.filter((cell) => meets(cell.box, sight));
    const fill = ({ path }, colour) => { pen.fillStyle = colour; pen.fill(path); };
    const stroke = (shapes, colour, width) => {
      Object.assign(pen, { strokeStyle: colour, lineWidth: width / view.scale, lineJoin: "round" });
      shapes.forEach(({ path }) => pen.stroke(path));
    };
    if (byId("heat").checked) seen.forEach((cell) => fill(cell, map.heat[cell.index]));
    else {
      regions.forEach((region, server) => fill(region, map.servers[server].colour));
      pen.globalAlpha = map.patchOpacity;
      seen.forEach((cell) => patches.has(cell.index) && fill(cell, colourOf(cell.index)));
      pen.globalAlpha = 1;
      stripes.forEach((stripe) => fill(stripe, colourOf(map.striped[stripe.index])));
    }
    if (seen.length <= MOST_OUTLINED_CELLS) stroke(seen, "#ffffff50", seen.length < 2000 ? 0.7 : 0.3);
    stroke(regions, map.links.length ? "#fff" : INK, seen.length < 2000 ? 1.2 : 0.5);
  }

  // Links that look alike are one path. White edges go under them all, to show on any colour.
  function drawLinks() {
    const strokes = map.links.map(([colour, width, dashes, edged, lines]) => {
      const path = new Path2D(lines.map((line) => `M${line.map(onScreen).join(" ")}`).join(""));
      return { colour, width, dashes, edged, path };
    });
    Object.assign(pen, { strokeStyle: "#fff", lineCap: "round", lineJoin: "round" });
    for (const { width, path } of strokes.filter(({ edged }) => edged)) {
      pen.lineWidth = width + 2;
      pen.stroke(path);
    }
    for (const { colour, width, dashes, path } of strokes) {
      Object.assign(pen, { strokeStyle: colour, lineWidth: width, lineCap: dashes[1] ? "butt" : "round" });
      pen.setLineDash(dashes[1] ? dashes : []);
      pen.stroke(path);
    }
    pen.setLineDash([]);
    Object.assign(pen, { font: "700 12px system-ui, sans-serif", textAlign: "center" });
    map.linkSigns.map(onScreen).forEach((spot) => drawSign(spot, map.overSign, map.alarm, "#fff"));
  }

  function drawGraticule() {
    Object.assign(pen, { strokeStyle: `${INK}50`, fillStyle: INK, lineWidth: 0.6 });
    Object.assign(pen, { font: "10px system-ui, sans-serif", textAlign: "center" });
    for (const [name, line] of map.graticule) {
      pen.stroke(new Path2D(`M${line.map(onScreen).join(" ")}`));
      pen.fillText(name, ...onScreen(line[0]));
    }
  }

  function drawSign([x, y], sign, ground, ink) {
    Object.assign(pen, { fillStyle: ground, strokeStyle: ink, lineWidth: 1 });
    pen.fillRect(x - 6, y - 6, 12, 12);
    pen.strokeRect(x - 6, y - 6, 12, 12);
    pen.fillStyle = ink;
    pen.fillText(sign, x, y + 4);
  }

  function dot(site, radius, fill, edge) {
    Object.assign(pen, { fillStyle: fill, strokeStyle: edge, lineWidth: radius / 3 });
    pen.beginPath();
    pen.arc(...onScreen(site), radius, 0, 2 * Math.PI);
    pen.fill();
    pen.stroke();
  }

  // The signs of fixed sites, forbidden sites and pinned cells, each on a white edge.
  function drawRuled(radius) {
    for (const [, sign, colour, spots] of map.ruled) {
      const r = (spots.length > 100 ? 0.5 : 1) * radius * { "□": 1.5, "×": 0.8, "◆": 0.7 }[sign];
      const steps = {
        "□": `m${-r} ${-r}h${2 * r}v${2 * r}h${-2 * r}z`,
        "×": `m${-r} ${-r}l${2 * r} ${2 * r}m0 ${-2 * r}l${-2 * r} ${2 * r}`,
        "◆": `m0 ${-r}l${r} ${r}l${-r} ${r}l${-r} ${-r}z`,
      }[sign];
      const path = new Path2D(spots.map((spot) => `M${onScreen(spot).join(" ")}${steps}`).join(""));
      for (const [strokeStyle, lineWidth] of [["#fff", 4], [colour, 2]]) {
        Object.assign(pen, { strokeStyle, lineWidth, fillStyle: colour });
        pen.stroke(path);
      }
      if (sign === "◆") pen.fill(path);
    }
  }

  // A label that would cover another, or a server, waits until the reader zooms in.
  function drawSites(width) {
    const radius = map.servers.length > 30 ? 3.5 : 6, taken = [];
    if (map.sites.length - map.servers.length <= MOST_UNUSED_SITES) {
      map.sites.forEach((site) => dot(site, 2.5, "#fff", "#5c6675"));
    }
    Object.assign(pen, { font: "600 12px system-ui, sans-serif", textAlign: "center" });
    map.splitMasts.map(onScreen).forEach((spot) => drawSign(spot, map.splitSign, "#fff", INK));
    for (const server of map.servers) {
      const [x, y] = onScreen(map.sites[server.site]);
      dot(map.sites[server.site], radius, server.colour, INK);
      taken.push([x - radius, y - radius, x + radius, y + radius]);
    }
    drawRuled(radius);
    const gap = map.servers.length > 30 ? 14 : 0;
    for (const server of map.servers) {
      const [at, y] = onScreen(map.sites[server.site]), half = pen.measureText(server.label).width / 2 + 4;
      if (at < 0 || at > width) continue;
      const x = Math.max(half, Math.min(at, width - half));
      const box = [y - radius - 18, y + radius + 2]
        .map((top) => [x - half, top, x + half, top + 16])
        .find((spot) => !taken.some((other) => meets(spot, other)));
      if (!box) continue;
      taken.push([box[0] - gap, box[1] - gap, box[2] + gap, box[3] + gap]);
      pen.fillStyle = "#ffffffe6";
      pen.fillRect(box[0], box[1], 2 * half, 16);
      pen.fillStyle = INK;
      pen.fillText(server.label, x, box[1] + 12);
    }
  }

  function drawScaleBar(y) {
    const most = (140 * map.step) / view.scale, power = 10 ** Math.floor(Math.log10(most));
    const round = power * ([5, 2].find((step) => step * power <= most) ?? 1);
    const length = (round / map.step) * view.scale;
    pen.fillStyle = "#ffffffe6";
    pen.fillRect(8, y - 20, length + 12, 28);
    Object.assign(pen, { fillStyle: INK, textAlign: "left" });
    pen.fillRect(14, y, length, 3);
    const [value, unit] = map.unit === "km" && round < 1 ? [round * 1000, "m"] : [round, map.unit];
    pen.fillText(`${+value.toPrecision(3)} ${unit}`, 14, y - 5);
  }

  function redraw() {
    if (!waiting) requestAnimationFrame(draw);
    waiting = true;
  }

  function show([left, top, right, bottom]) {
    const { clientWidth: width, clientHeight: height } = canvas;
    view.scale = 0.86 * Math.min(width / (right - left || 1), height / (bottom - top || 1));
    view.x = (width - (left + right) * view.scale) / 2;
    view.y = (height - (top + bottom) * view.scale) / 2;
    draw();
  }

  function zoom(factor, x = canvas.clientWidth / 2, y = canvas.clientHeight / 2) {
    const scale = Math.min(Math.max(view.scale * factor, 100 / Math.max(...map.size)), 2);
    view.x = x - ((x - view.x) * scale) / view.scale;
    view.y = y - ((y - view.y) * scale) / view.scale;
    view.scale = scale;
    redraw();
  }

  function describe(x, y) {
    const server = map.servers.find(({ site }) => {
      const [sx, sy] = onScreen(map.sites[site]);
      return Math.hypot(sx - x, sy - y) < 7;
    });
    if (server) return server.tip;
    const point = onMap(x, y), spot = [...point, ...point];
    pen.resetTransform();
    const under = cells.filter((cell) => meets(cell.box, spot) && pen.isPointInPath(cell.path, ...point));
    const lines = under.slice(0, 4).map(({ index }) =>
      `Cell ${map.names[index]}\nSite ${map.servers[map.server[index]].name}, ${map.distance[index]} away\n` +
      (map.backup.length ? `Backup ${map.backup[index]}\n` : "") + map.traffic[index]);
    return lines.concat(under.length > 4 ? [`and ${under.length - 4} more cells here`] : []).join("\n\n");
  }

  function point({ offsetX: x, offsetY: y }) {
    tip.textContent = describe(x, y);
    tip.hidden = !tip.textContent;
    tip.style.left = tip.style.top = "0";
    tip.style.left = `${Math.max(0, Math.min(x + 14, canvas.clientWidth - tip.offsetWidth - 2))}px`;
    tip.style.top = `${Math.max(0, Math.min(y + 14, canvas.clientHeight - tip.offsetHeight - 2))}px`;
  }

  canvas.onpointerdown = (event) => {
    canvas.setPointerCapture(event.pointerId);
    dragging = [event.clientX - view.x, event.clientY - view.y];
    point(event);
  };
  canvas.onpointermove = (event) => {
    if (!dragging) return point(event);
    tip.hidden = true;
    Object.assign(view, { x: event.clientX - dragging[0], y: event.clientY - dragging[1] });
    redraw();
  };
  canvas.onpointerup = canvas.onpointercancel = () => { dragging = null; };
  canvas.onmouseleave = () => { tip.hidden = true; };
  canvas.addEventListener("wheel", (event) => {
    event.preventDefault();
    zoom(Math.exp(-event.deltaY * (event.deltaMode ? 0.05 : 0.002)), event.offsetX, event.offsetY);
  }, { passive: false });
  byId("closer").onclick = () => zoom(1.6);
  byId("further").onclick = () => zoom(1 / 1.6);
  byId("whole").onclick = () => show([0, 0, ...map.size]);
  byId("heat").onchange = () => { byId("ramp").hidden = !byId("heat").checked; redraw(); };
  byId("ramp").firstElementChild.style.background = `linear-gradient(to right, ${map.heatColours})`;
  document.querySelectorAll("#servers button").forEach((button, server) => {
    button.onclick = () => {
      const boxes = cells.filter(({ index }) => map.server[index] === server).map(({ box }) => box);
      show(boxes.reduce((a, b) => a.map((edge, side) => (side < 2 ? Math.min : Math.max)(edge, b[side]))));
      canvas.scrollIntoView({ block: "center" });
    };
  });
  window.addEventListener("resize", redraw);

  show([0, 0, ...map.size]);
  document.querySelectorAll(".chart").forEach((holder, index) => {
    Plotly.newPlot(holder, charts[index].data, charts[index].layout, { displayModeBar: false, responsive: true });
  });
})();

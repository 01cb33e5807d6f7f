// Links the map, the timeline and the lists. Users' text only ever passes through textContent.
(() => {
  const MOST_NAMES = 60; // on the map at once
  const MOST_SHAPES = 1500; // With more stops, a canvas is quicker than SVG.
  const plan = JSON.parse(document.getElementById("plan").textContent);
  const all = (selector, within = document) => [...within.querySelectorAll(selector)];
  const place = (node) => plan.points[node];
  const truckOf = (element) => Number(element.closest("[data-truck]").dataset.truck);
  const nameOf = (row) => row.querySelector("b").textContent;
  const rows = all("tr[data-node]");

  function element(tag, text) {
    const made = document.createElement(tag);
    made.textContent = text;
    return made;
  }

  const map = L.map("map", {
    crs: plan.geographic ? L.CRS.EPSG3857 : L.CRS.Simple,
    preferCanvas: plan.points.length > MOST_SHAPES,
    zoomSnap: 0,
    maxZoom: 19,
  });
  const extent = [...plan.points, ...plan.trucks.flatMap((truck) => truck.flights.flat())];
  const showAll = () => map.fitBounds(extent, { padding: [34, 24], animate: false });
  showAll();
  map.attributionControl.setPrefix("Leaflet");

  function unpacked(steps) {
    const line = [];
    for (let at = 0, north = 0, east = 0; at < steps.length; at += 2) {
      line.push([(north += steps[at]) / plan.steps, (east += steps[at + 1]) / plan.steps]);
    }
    return line;
  }

  // The streets lie on a canvas of their own, below the routes and any tiles.
  map.createPane("streets").style.zIndex = 150;
  const renderer = L.canvas({ pane: "streets" });
  for (const [rank, weight, color] of [[2, 1, "#cdd2d9"], [1, 2, "#c0c6ce"], [0, 3, "#b4bbc5"]]) {
    const lines = plan.streets[rank].map(unpacked);
    if (lines.length) L.polyline(lines, { renderer, weight, color, interactive: false }).addTo(map);
  }
  if (plan.lines || plan.streets.flat().length) map.attributionControl.addAttribution(plan.credit);

  for (const { name, rings, low } of plan.zones) {
    const style = { color: "#c81e1e", weight: 1, fillOpacity: low ? 0.05 : 0.15, dashArray: low ? "2 4" : null };
    L.polygon(rings.map(unpacked), { ...style, className: "zone" })
      .bindTooltip(element("span", name), { sticky: true }).addTo(map);
  }

  const size = Math.max(0.45, Math.min(1, 9 / Math.sqrt(plan.points.length)));
  const layers = plan.trucks.map(({ colours: [road, air], route, flights }, at) => {
    const line = { interactive: false, className: "line" };
    return L.layerGroup([
      L.polyline(flights, { ...line, color: air, weight: 2 * size, dashArray: "4 5" }),
      L.polyline(plan.lines ? unpacked(plan.lines[at]) : route.map(place), { ...line, color: road, weight: 3.5 * size }),
    ]).addTo(map);
  });
  for (const row of rows.filter((row) => !plan.depots.includes(Number(row.dataset.node)))) {
    const flown = row.dataset.drone !== "0";
    const colour = plan.trucks[truckOf(row) - 1].colours[Number(flown)];
    const style = { color: colour, fillColor: flown ? "#fff" : colour, fillOpacity: 1 };
    L.circleMarker(place(row.dataset.node), { ...style, radius: 6 * size, weight: 2, className: "stop" })
      .addTo(layers[truckOf(row) - 1]);
  }
  const icon = L.divIcon({ className: "depot", iconSize: [12, 12] });
  for (const node of plan.depots) L.marker(place(node), { icon, interactive: false, keyboard: false }).addTo(map);
  for (const node of plan.unserved) {
    L.circleMarker(place(node), { color: "#888", fill: false, radius: 5 * size, weight: 2, interactive: false }).addTo(map);
  }

  const shownRows = () => rows.filter((row) => map.hasLayer(layers[truckOf(row) - 1]));
  const pixelOf = (row) => map.latLngToContainerPoint(place(row.dataset.node));
  const least = (items, measure) => items.reduce((a, b) => (measure(b) < measure(a) ? b : a));

  // Names appear once few enough stops are in view, and only where they cover no other name.
  const names = L.layerGroup().addTo(map);
  function showNames() {
    names.clearLayers();
    const view = map.getBounds();
    const inView = shownRows().filter((row) => view.contains(place(row.dataset.node)));
    const taken = [];
    for (const row of inView.length <= MOST_NAMES ? inView : []) {
      const name = nameOf(row).length > 24 ? nameOf(row).slice(0, 23) + "…" : nameOf(row);
      const half = [3.6 * name.length + 2, 7];
      const box = L.bounds(pixelOf(row).subtract(half), pixelOf(row).add(half));
      if (taken.some((other) => other.intersects(box))) continue;
      taken.push(box);
      L.tooltip({ permanent: true, direction: "top", className: "name", offset: [0, 0] })
        .setLatLng(place(row.dataset.node)).setContent(element("span", name)).addTo(names);
    }
  }
  map.on("moveend", showNames);
  showNames();

  const cursor = Object.assign(document.createElement("div"), { className: "cursor" });
  function choose(row) {
    for (const other of all("tr.chosen")) other.classList.remove("chosen");
    row.classList.add("chosen");
    const lane = `.lanes[data-truck="${truckOf(row)}"] .lane[data-drone="${row.dataset.drone}"]`;
    document.querySelector(lane).append(cursor);
    cursor.style.left = `${100 * row.dataset.share}%`;
    const [time, stop, task] = [...row.cells].map((cell) => cell.innerText.trim());
    const when = `${plan.trucks.length > 1 ? `Truck ${truckOf(row)}, ` : ""}${time}`;
    document.getElementById("chosen").textContent = `${when}, ${nameOf(row)}: ${task}`;
    const link = Object.assign(element("a", "Show in the list"), { href: "#" });
    link.onclick = () => (row.scrollIntoView({ block: "center" }), false);
    const content = document.createElement("div");
    const details = [...stop.split("\n").slice(1), `${when}: ${task}`];
    content.append(element("b", nameOf(row)), ...details.map((text) => element("div", text)), link);
    L.popup({ maxWidth: 240 }).setLatLng(place(row.dataset.node)).setContent(content).openOn(map);
  }

  // A finger is wider than a dot, so the nearest stop counts.
  map.on("click", ({ containerPoint }) => {
    const distance = (row) => pixelOf(row).distanceTo(containerPoint);
    const near = shownRows().filter((row) => distance(row) < 24);
    if (near.length) choose(least(near, distance));
  });
  for (const row of rows) {
    row.onclick = () => {
      choose(row);
      if (!String(getSelection())) document.getElementById("overview").scrollIntoView();
    };
  }
  for (const lane of all(".lane")) {
    lane.onclick = (event) => {
      const { left, width } = lane.getBoundingClientRect();
      const own = rows.filter((row) => truckOf(row) === truckOf(lane) && row.dataset.drone === lane.dataset.drone);
      choose(least(own, (row) => Math.abs(row.dataset.share - (event.clientX - left) / width)));
    };
  }

  for (const box of all("[data-shows]")) {
    box.checked = true; // A reload may have restored it.
    box.onchange = () => {
      const truck = Number(box.dataset.shows);
      map[box.checked ? "addLayer" : "removeLayer"](layers[truck - 1]).closePopup();
      for (const part of all(`[data-truck="${truck}"]`)) part.hidden = !box.checked;
      showNames();
    };
  }

  // OpenStreetMap's tile policy demands a Referer, and a page that is opened from a file sends none.
  const tileBox = document.getElementById("streets");
  if (tileBox && (plan.tiles || location.protocol.startsWith("http"))) {
    const settings = { maxZoom: 19, opacity: 0.8, attribution: plan.credit, referrerPolicy: "origin" };
    const tiles = L.tileLayer(plan.tiles ?? plan.openTiles, settings);
    tileBox.onchange = () => map[tileBox.checked ? "addLayer" : "removeLayer"](tiles);
    tileBox.parentElement.hidden = false;
    tileBox.checked = Boolean(plan.tiles);
    tileBox.onchange();
  }

  for (const [event, printing] of [["beforeprint", true], ["afterprint", false]]) {
    addEventListener(event, () => {
      map.getContainer().classList.toggle("printing", printing);
      map.closePopup().invalidateSize();
      showAll();
    });
  }
})();

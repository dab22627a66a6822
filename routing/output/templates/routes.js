// Zooming, panning, tooltips and selecting a route, on a report's map and timeline.
// The page can also be read without this script.
// Users' text is only ever read from the page and written back as text, never as markup.
"use strict";

const MOST_ZOOM = 512;
const LONGEST_SCALE_BAR = 160; // in the units of the drawing
const DRAG_FROM_PIXELS = 4;
const ARROW_KEYS = { ArrowLeft: [1, 0], ArrowRight: [-1, 0], ArrowUp: [0, 1], ArrowDown: [0, -1] };
const ZOOM_KEYS = { "+": 2, "=": 2, "-": 0.5 };

function clamp(value, least, most) {
  return Math.min(Math.max(value, least), most);
}

function drawScaleBar(scale, zoom) {
  const kmPerUnit = scale.dataset.kmPerUnit / zoom;
  const mostKm = LONGEST_SCALE_BAR * kmPerUnit;
  const power = 10 ** Math.floor(Math.log10(mostKm));
  const km = power * ([5, 2].find((step) => step * power <= mostKm) ?? 1);
  scale.querySelector("path").setAttribute("d", `M0-5V0H${km / kmPerUnit}V-5`);
  scale.querySelector("text").textContent = `${Number(km.toPrecision(1))} km`;
}

// The part of a map that is shown. A point of the world is drawn at (x, y) + zoom * point.
class View {
  constructor(map) {
    this.map = map;
    this.canvas = map.querySelector(".canvas");
    this.size = this.canvas.viewBox.baseVal;
    this.middle = { x: this.size.width / 2, y: this.size.height / 2 };
    this.x = 0;
    this.y = 0;
    this.zoom = 1;
  }

  // Return the point of the drawing that lies at a place on the screen.
  at({ clientX, clientY }) {
    return new DOMPoint(clientX, clientY).matrixTransform(this.canvas.getScreenCTM().inverse());
  }

  pan(across, down) {
    this.x = clamp(this.x + across, this.size.width * (1 - this.zoom), 0);
    this.y = clamp(this.y + down, this.size.height * (1 - this.zoom), 0);
    const transform = `translate(${this.x} ${this.y}) scale(${this.zoom})`;
    this.map.querySelector(".world").setAttribute("transform", transform);
    this.map.querySelector(".tip").hidden = true;
  }

  zoomBy(factor, fixed = this.middle) {
    const zoom = clamp(this.zoom * factor, 1, MOST_ZOOM);
    const growth = zoom / this.zoom - 1;
    this.zoom = zoom;
    this.pan((this.x - fixed.x) * growth, (this.y - fixed.y) * growth);
    this.map.style.setProperty("--zoom", zoom);
    this.map.classList.toggle("zoomed", zoom > 1);
    drawScaleBar(this.map.querySelector(".scale"), zoom);
    // Markers are larger in the drawing on a narrow screen, and so need more room.
    const markerSize = getComputedStyle(this.map).getPropertyValue("--size");
    for (const element of this.map.querySelectorAll("[data-from-zoom]")) {
      element.classList.toggle("crowded", zoom < Math.min(element.dataset.fromZoom * markerSize, MOST_ZOOM));
    }
  }

  bringIntoSight(element) {
    const box = element.getBoundingClientRect();
    const { x, y } = this.at({ clientX: box.x + box.width / 2, clientY: box.y + box.height / 2 });
    if (x < 0 || y < 0 || x > this.size.width || y > this.size.height) {
      this.pan(this.middle.x - x, this.middle.y - y);
    }
  }
}

function enableZooming(view) {
  for (const button of view.map.querySelectorAll("[data-zoom]")) {
    button.addEventListener("click", () => view.zoomBy(Number(button.dataset.zoom)));
  }
  view.canvas.addEventListener("dblclick", (event) => view.zoomBy(event.shiftKey ? 0.5 : 2, view.at(event)));
  view.canvas.addEventListener("wheel", (event) => {
    if (view.zoom === 1 && event.deltaY >= 0) return; // If the map is fully zoomed out, the page scrolls.
    event.preventDefault();
    const pixels = event.deltaMode ? 30 * event.deltaY : event.deltaY;
    view.zoomBy(2 ** (-pixels / 240), view.at(event));
  }, { passive: false });
  view.canvas.addEventListener("keydown", (event) => {
    if (event.key in ZOOM_KEYS && !event.ctrlKey && !event.metaKey) view.zoomBy(ZOOM_KEYS[event.key]);
  });
  view.zoomBy(1);
}

function enablePanning(view) {
  let last = null;
  view.canvas.addEventListener("pointerdown", (event) => (last = event));
  view.canvas.addEventListener("pointermove", (event) => {
    if (event.buttons !== 1) last = null;
    if (last?.pointerId !== event.pointerId) return;
    const pixels = Math.hypot(event.clientX - last.clientX, event.clientY - last.clientY);
    if (pixels < DRAG_FROM_PIXELS && !view.canvas.hasPointerCapture(event.pointerId)) return;
    // The capture also keeps the end of a drag from counting as a click on a route.
    view.canvas.setPointerCapture(event.pointerId);
    const from = view.at(last);
    const to = view.at(event);
    view.pan(to.x - from.x, to.y - from.y);
    last = event;
  });
  view.canvas.addEventListener("keydown", (event) => {
    if (!(event.key in ARROW_KEYS) || view.zoom === 1) return;
    event.preventDefault();
    const [across, down] = ARROW_KEYS[event.key];
    view.pan(80 * across, 80 * down);
  });
}

function enableTooltips(view) {
  const tip = view.map.querySelector(".tip");

  function show(stop) {
    tip.textContent = stop.getAttribute("aria-label");
    tip.hidden = false;
    const frame = view.canvas.getBoundingClientRect();
    const marker = stop.querySelector("path").getBoundingClientRect();
    const below = marker.bottom - frame.top + 6;
    const above = marker.top - frame.top - 6 - tip.offsetHeight;
    tip.style.left = `${clamp(marker.left - frame.left, 0, frame.width - tip.offsetWidth)}px`;
    tip.style.top = `${below + tip.offsetHeight > frame.height && above > 0 ? above : below}px`;
  }

  for (const stop of view.map.querySelectorAll(".stop")) {
    // The browser's own tooltip would repeat ours.
    const title = stop.querySelector("title");
    stop.setAttribute("aria-label", title.textContent);
    title.remove();
    stop.addEventListener("mouseenter", () => show(stop));
    stop.addEventListener("click", () => show(stop));
    stop.addEventListener("focus", () => {
      view.bringIntoSight(stop);
      show(stop);
    });
    stop.addEventListener("mouseleave", () => (tip.hidden = true));
    stop.addEventListener("blur", () => (tip.hidden = true));
  }
}

function enablePicking(routes) {
  let picked = null;

  function pick(route) {
    picked = route;
    for (const element of routes.querySelectorAll("[data-route]")) {
      const isPicked = element.dataset.route === route;
      const isFaded = route !== null && !isPicked;
      element.classList.toggle("picked", isPicked);
      element.classList.toggle("faded", isFaded);
      if (element.matches("button, .row")) element.setAttribute("aria-pressed", isPicked);
      if (element.matches(".stop")) element.tabIndex = isFaded ? -1 : 0;
    }
  }

  // A second click on a route's legend entry or timeline row deselects the route. A second click on the map
  // does not, so that the route's stops can be tapped in turn.
  function choose(target) {
    const element = target.closest("[data-route]");
    if (!element) return;
    const deselects = element.dataset.route === picked && element.matches("button, .row");
    pick(deselects ? null : element.dataset.route);
  }

  routes.addEventListener("click", (event) => choose(event.target));
  routes.querySelector(".all-routes")?.addEventListener("click", () => pick(null));
  routes.addEventListener("keydown", (event) => {
    if (event.key === "Escape") pick(null);
    if (["Enter", " "].includes(event.key) && event.target.matches(".stop, .row")) {
      event.preventDefault();
      choose(event.target);
    }
  });
}

for (const routes of document.querySelectorAll(".routes")) {
  routes.classList.add("live");
  enablePicking(routes);
  for (const map of routes.querySelectorAll(".map")) {
    const view = new View(map);
    enableZooming(view);
    enablePanning(view);
    enableTooltips(view);
  }
}

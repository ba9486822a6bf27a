// Scrolls through the pictures of a series, which the service draws.
"use strict";

const viewer = document.getElementById("viewer");
const level = document.getElementById("level");
const width = document.getElementById("width");
const presets = viewer.querySelectorAll("[data-level]");
const views = [...viewer.querySelectorAll("figure")].map((figure, number) => ({
  figure, number,
  picture: figure.querySelector(".picture"),
  image: figure.querySelector("img"),
  slider: figure.querySelector("input"),
  counter: figure.querySelector("output"),
}));

// links returns the views that cut this one: one across it, and one down it.
function links(view) {
  const data = view.figure.dataset;
  return [
    {other: views[data.across], reversed: "acrossReversed" in data, line: view.figure.querySelector(".across"), edge: "left"},
    {other: views[data.down], reversed: "downReversed" in data, line: view.figure.querySelector(".down"), edge: "top"},
  ].filter(link => link.other);
}

// load asks for one picture at a time, and then for the latest one that is wanted.
// The counter follows the picture, so that it never names another slice than the one shown.
async function load(view) {
  const index = view.slider.valueAsNumber;
  const query = new URLSearchParams({view: view.number, index: index - 1, level: level.value, width: width.value});
  const source = `${viewer.dataset.source}?${query}`;
  if (view.isLoading || view.source === source || !(width.valueAsNumber > 0) || level.value === "") return;
  view.isLoading = true;
  view.image.src = view.source = source;
  view.counter.value = await view.image.decode().then(() => `${index} / ${view.slider.max}`, () => "unreadable");
  view.isLoading = false;
  load(view);
}

function update() {
  for (const view of views) {
    load(view);
    for (const {other, reversed, line, edge} of links(view)) {
      const share = (other.slider.valueAsNumber - 0.5) / other.slider.max;
      line.style[edge] = `${100 * (reversed ? 1 - share : share)}%`;
      line.style.display = document.getElementById("lines").checked ? "block" : "none";
    }
  }
  for (const preset of presets) {
    preset.ariaPressed = +preset.dataset.level === level.valueAsNumber && +preset.dataset.width === width.valueAsNumber;
  }
}

function pointAt(view, event) {
  const box = view.picture.getBoundingClientRect();
  for (const {other, reversed, edge} of links(view)) {
    const share = edge === "left" ? (event.clientX - box.left) / box.width : (event.clientY - box.top) / box.height;
    other.slider.value = Math.ceil((reversed ? 1 - share : share) * other.slider.max);
  }
  update();
}

for (const view of views) {
  const aspect = +view.figure.dataset.aspect;
  view.picture.style.width = `${100 * Math.min(aspect, 1)}%`;
  view.picture.style.height = `${100 * Math.min(1 / aspect, 1)}%`;
  view.picture.addEventListener("wheel", event => {
    event.preventDefault();
    view.slider.valueAsNumber += Math.sign(event.deltaY);
    update();
  }, {passive: false});
  view.picture.addEventListener("pointerdown", event => pointAt(view, event));
  view.picture.addEventListener("pointermove", event => event.buttons === 1 && pointAt(view, event));
  view.picture.addEventListener("click", () => view.slider.focus({preventScroll: true}));
}
for (const preset of presets) {
  preset.addEventListener("click", () => {
    level.value = +preset.dataset.level;
    width.value = +preset.dataset.width;
    update();
  });
}
viewer.addEventListener("input", update);
views[0].slider.focus({preventScroll: true});
update();

// Runs in the page, after axe itself. tests/support/axe.py calls checkPages.

const OPTIONS = {
  runOnly: ["wcag2a", "wcag2aa", "wcag21a", "wcag21aa", "wcag22aa", "best-practice"],
  resultTypes: ["violations"],
  selectors: false,
};
const INK = [
  "color", "webkitTextFillColor", "webkitTextStroke", "textShadow", "fontSize", "fontWeight",
];
const PAINT = ["backgroundColor", "backgroundImage", "opacity", "mixBlendMode", "position", "zIndex"];

// Every element of the page that paints a background or changes what shows through it.
let layers = [];

function findLayers() {
  return [...document.querySelectorAll("*")].flatMap(element => {
    const style = getComputedStyle(element);
    const isClear = style.backgroundColor === "rgba(0, 0, 0, 0)" && style.backgroundImage === "none"
      && style.opacity === "1" && style.mixBlendMode === "normal";
    if (isClear) return [];
    return {element, box: element.getBoundingClientRect(), paint: PAINT.map(name => style[name])};
  });
}

// All that an element's contrast depends on: its ink, and the layers around, under and over it.
function coloursOf(element) {
  const style = getComputedStyle(element);
  const text = element.getBoundingClientRect();
  const colours = INK.map(name => style[name]);
  for (const {element: layer, box, paint} of layers) {
    const isAncestor = layer.contains(element);
    const touches = box.left < text.right && text.left < box.right
      && box.top < text.bottom && text.top < box.bottom;
    const covers = box.left <= text.left && text.right <= box.right
      && box.top <= text.top && text.bottom <= box.bottom;
    if (isAncestor || touches) colours.push(paint, isAncestor, covers);
  }
  return colours.join();
}

// Contrast takes most of axe's time, and the pages have only a few dozen sets of colours. A set
// that has passed is not measured again. One that failed, or that axe could not judge, is.
const passedColours = new Set();
const contrastCheck = axe._audit.checks["color-contrast"];
const contrastRule = axe._audit.rules.find(rule => rule.id === "color-contrast");
const measureContrast = contrastCheck.evaluate;
const hasText = contrastRule.matches;

contrastRule.matches = function (element, ...rest) {
  return !passedColours.has(coloursOf(element)) && hasText.call(this, element, ...rest);
};
contrastCheck.evaluate = function (element, ...rest) {
  const result = measureContrast.call(this, element, ...rest);
  // axe passes hidden text without measuring it.
  if (result === true && axe.commons.dom.isVisibleOnScreen(element)) {
    passedColours.add(coloursOf(element));
  }
  return result;
};

// axe pauses after each rule, and Chromium would use the pause to paint what nobody looks at.
const setTimer = window.setTimeout.bind(window);
window.setTimeout = (callback, delay, ...rest) =>
  delay === 0 ? queueMicrotask(callback) : setTimer(callback, delay, ...rest);

// Puts other HTML in this page's place. Unlike a visit, this keeps axe and the parsed styles.
function show(html) {
  const page = new DOMParser().parseFromString(html, "text/html");
  const root = document.documentElement;
  for (const name of root.getAttributeNames()) root.removeAttribute(name);
  for (const {name, value} of page.documentElement.attributes) root.setAttribute(name, value);

  const oldHead = [...document.head.children];
  const newHead = [...page.head.children];
  const isIn = (elements, element) => elements.some(other => other.isEqualNode(element));
  for (const element of oldHead) if (!isIn(newHead, element)) element.remove();
  document.head.append(...newHead.filter(element => !isIn(oldHead, element)));
  document.body.replaceWith(page.body);
  if (!document.styleSheets[0]?.cssRules.length) throw new Error("The page has no styles");
}

// Returns each page's language, and the rule and first element of each of its violations.
window.checkPages = async pages => {
  const results = [];
  for (const html of pages) {
    show(html);
    layers = findLayers();
    const {violations} = await axe.run(OPTIONS);
    const faults = violations.map(({id, nodes}) => [id, nodes[0].html.slice(0, 150)]);
    if (document.documentElement.scrollWidth > innerWidth) faults.push(["scrolls sideways", ""]);
    results.push({language: document.documentElement.lang, faults});
  }
  return results;
};

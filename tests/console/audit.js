// What is wrong with the page as it stands, in words. `fields` are the API's names, and `data` the user's own.
({ fields, data }) => {
  const faults = [];
  const main = document.querySelector("main");
  const isShown = (element) => element.checkVisibility({ visibilityProperty: true });
  const label = (element) => `<${element.localName}> ${element.textContent.trim().slice(0, 40)}`;

  if (document.documentElement.scrollWidth > innerWidth) faults.push("The page scrolls sideways");
  for (const element of [...main.querySelectorAll(":not(svg *, option)")].filter(isShown)) {
    const { left, right, width } = element.getBoundingClientRect();
    if (width && (left < -1 || right > innerWidth + 1)) faults.push(`Off the screen: ${label(element)}`);
    const scrolls = getComputedStyle(element).overflowX === "auto" && element.localName !== "textarea";
    if (scrolls && element.scrollWidth > element.clientWidth + 1) faults.push(`Scrolls sideways: ${label(element)}`);
  }
  if (main.querySelector("img, b, script")) faults.push("A user's text became markup");

  const walker = document.createTreeWalker(main, NodeFilter.SHOW_TEXT);
  while (walker.nextNode()) {
    const node = walker.currentNode;
    // Code is for copying, and is written as the API takes it.
    if (!isShown(node.parentElement) || node.parentElement.closest("pre, code, textarea")) continue;
    for (const { 0: word, index } of node.data.matchAll(/(?<![\w/|.])[A-Za-z]{2,20}(?![\w/|])/g)) {
      const range = new Range();
      range.setStart(node, index);
      range.setEnd(node, index + word.length);
      if (range.getClientRects().length > 1) faults.push(`Broken in two: ${word}`);
    }
    const names = (node.data.match(/\w+_\w+/g) ?? []).filter((name) => fields.includes(name) && !data.includes(name));
    const raw = node.data.match(/`|\b[a-z]+_[0-9a-f]{24}\b|Input should|\/v1\/|\b(undefined|null|NaN)\b|\[object /);
    if (names.length || raw) faults.push(`A programmer's words: ${node.data.trim().slice(0, 200)}`);
  }
  return [...new Set(faults)];
};

/**
 * Runs in a page. Returns each label under `root` that is smaller than `least` pixels, lies on
 * another, or is cut by the window, by a box around it or by an ellipsis. With `names`, an ellipsis
 * may shorten a name, and with `scrolls` a stage may be higher than its room.
 */
export function illegibleIn(root, { least, names = false, scrolls = false }) {
  const { document, getComputedStyle, innerWidth, innerHeight, NodeFilter } = globalThis;
  const flaws = [];
  const labels = [];
  const walker = document.createTreeWalker(root, NodeFilter.SHOW_TEXT);
  for (let node; (node = walker.nextNode());) {
    const [element, text] = [node.parentElement, node.data.trim()];
    const style = getComputedStyle(element);
    if (!text || style.visibility === 'hidden' || style.clipPath !== 'none') continue;
    if (element.closest('title, option, [popover]')) continue;
    const svg = element.closest('svg');
    const range = document.createRange();
    range.selectNode(node);
    const boxes = svg ? [element.getBoundingClientRect()] : [...range.getClientRects()];
    const size = parseFloat(style.fontSize) * (svg ? element.getScreenCTM().a : 1);
    for (const box of boxes.filter(({ width }) => width > 0)) {
      if (size < least - 0.01) flaws.push(`"${text}" has ${size.toFixed(1)} px`);
      if (svg && text.includes('…') && !names && !text.endsWith(', …'))
        flaws.push(`"${text}" is shortened`);
      // A line's box is higher than its letters.
      const slack = Math.max((box.height - size) / 2, 0) + 0.1 * size;
      const ink = {
        left: box.left,
        right: box.right,
        top: box.top + slack,
        bottom: box.bottom - slack,
      };
      const frames = [];
      let [around, isScrolled] = [element, false];
      for (; around && !isScrolled; around = around.parentElement) {
        isScrolled = scrolls && around.matches('.floor');
        if (around === svg || getComputedStyle(around).overflow !== 'visible') {
          const { left, right, top, bottom } = around.getBoundingClientRect();
          frames.push(
            isScrolled ? { left, right, top, bottom: Infinity } : { left, right, top, bottom },
          );
        }
      }
      if (!isScrolled) frames.push({ left: 0, top: 0, right: innerWidth, bottom: innerHeight });
      const sticksOut = (frame) =>
        Math.max(
          frame.left - ink.left,
          ink.right - frame.right,
          frame.top - ink.top,
          ink.bottom - frame.bottom,
        ) > 1;
      if (names && element.closest('.long-name')) continue;
      if (frames.some(sticksOut)) flaws.push(`"${text}" is cut`);
      else labels.push({ text, ink, element, owner: element.closest('text') });
    }
  }
  const overlap = (a, b) =>
    Math.min(a.right, b.right) - Math.max(a.left, b.left) > 1 &&
    Math.min(a.bottom, b.bottom) - Math.max(a.top, b.top) > 1;
  const isOver = (a, b) => scrolls && !!a.closest('.floor > svg') !== !!b.closest('.floor > svg');
  const shapes = [
    ...root.querySelectorAll('.floor :is(.face, .tag rect, .pile, .sign circle)'),
  ].map((shape) => ({
    ink: shape.getBoundingClientRect(),
    group: shape.closest('.card, .tag, .pile, .marker, .vcpu, .sign'),
    figure: shape.closest('svg > g'),
  }));
  labels.forEach((label, i) => {
    for (const other of labels.slice(0, i)) {
      if (
        label.element !== other.element &&
        overlap(label.ink, other.ink) &&
        !isOver(label.element, other.element)
      )
        flaws.push(`"${label.text}" lies on "${other.text}"`);
    }
    for (const { ink, group, figure } of label.owner ? shapes : []) {
      if (!figure.contains(label.element) && overlap(label.ink, ink))
        flaws.push(
          `"${label.text}" lies on the shape of "${group.closest('svg > g').querySelector('text')?.textContent}"`,
        );
    }
  });
  for (const floor of scrolls ? [] : root.querySelectorAll('.floor')) {
    if (floor.scrollHeight > floor.clientHeight + 1 || floor.scrollWidth > floor.clientWidth + 1)
      flaws.push(
        `the stage needs ${floor.scrollWidth}×${floor.scrollHeight}, and has ${floor.clientWidth}×${floor.clientHeight}`,
      );
  }
  return [...new Set(flaws)];
}

export const SIZES = [
  { name: 'wide', viewport: { width: 1280, height: 720 }, least: 11 },
  { name: 'phone', viewport: { width: 390, height: 800 }, least: 11 },
  { name: 'presenter', viewport: { width: 1280, height: 720 }, least: 16, presenting: true },
];

/** Waits until the stages have been laid out for their room, which takes a few frames. */
export function settle(page) {
  return page.evaluate(async () => {
    const { document, requestAnimationFrame } = globalThis;
    for (let [before, same] = ['', 0]; same < 2;) {
      await new Promise(requestAnimationFrame);
      const floors = [...document.querySelectorAll('.floor')];
      const now = floors.map((floor) => floor.clientHeight + floor.innerHTML).join();
      const isDrawn = floors.every((floor) => floor.firstChild);
      [before, same] = [now, isDrawn && now === before ? same + 1 : 0];
    }
  });
}

// The page is whole without this. It adds the pointer, sorting, and links that work in a frame.
// Users' text is only ever set as textContent.
const make = (tag, parent, properties) => parent.appendChild(Object.assign(document.createElement(tag), properties));

for (const chart of document.querySelectorAll(".chart")) {
  const { x, dates, lines } = JSON.parse(chart.querySelector("script").textContent);
  const panels = chart.querySelector(".panels");
  const cursor = make("div", panels, { className: "cursor", hidden: true });
  const tip = make("div", panels, { className: "tip", hidden: true });
  const show = event => {
    const box = panels.getBoundingClientRect(), at = (event.clientX - box.left) / box.width;
    const row = x.reduce((best, each, n) => (Math.abs(each - at) <= Math.abs(x[best] - at) ? n : best), 0);
    tip.replaceChildren();
    make("b", tip, { textContent: dates[row] });
    for (const { name, colour, values } of lines.filter(line => line.values[row])) {
      make("div", tip, { textContent: `${name} ${values[row]}` }).style.color = colour;
    }
    cursor.hidden = tip.hidden = false;
    const left = x[row] * box.width, beside = x[row] > 0.5 ? left - tip.offsetWidth - 8 : left + 8;
    cursor.style.left = `${left}px`;
    tip.style.left = `${Math.max(0, Math.min(beside, box.width - tip.offsetWidth))}px`;
  };
  for (const type of ["pointermove", "pointerdown", "mousemove"]) panels.addEventListener(type, show);
  panels.addEventListener("mouseleave", () => (cursor.hidden = tip.hidden = true));
}

for (const table of document.querySelectorAll(".sortable")) {
  const heads = [...table.tHead.rows[0].cells], body = table.tBodies[0];
  heads.forEach((head, column) => {
    const textContent = head.textContent;
    head.replaceChildren();
    make("button", head, { textContent });
    head.addEventListener("click", () => {
      const sign = head.getAttribute("aria-sort") === "ascending" ? -1 : 1;
      const order = ({ cells: { [column]: a } }, { cells: { [column]: b } }) => {
        if (a.dataset.value === undefined) return sign * a.textContent.localeCompare(b.textContent);
        const [first, second] = [a, b].map(cell => parseFloat(cell.dataset.value));
        return isNaN(first) - isNaN(second) || sign * (first - second) || 0; // Dashes go last.
      };
      body.append(...[...body.rows].sort(order));
      heads.forEach(each => each.removeAttribute("aria-sort"));
      head.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
    });
  });
}
document.querySelector(".ranking th.strong")?.setAttribute("aria-sort", "ascending");

for (const link of document.querySelectorAll("nav a")) {
  link.addEventListener("click", event => {
    event.preventDefault();
    document.getElementById(link.textContent).scrollIntoView();
  });
}

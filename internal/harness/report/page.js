"use strict";
// Text from the report only ever becomes textContent, never markup.

const byId = (id) => document.getElementById(id);

function element(tag, className, text) {
  const made = document.createElement(tag);
  made.className = className;
  made.textContent = text ?? "";
  return made;
}

async function unpack(packed) {
  const octets = Uint8Array.from(atob(packed.replaceAll("-", "+").replaceAll("_", "/")), (c) => c.charCodeAt(0));
  return new Response(new Blob([octets]).stream().pipeThrough(new DecompressionStream("gzip"))).json();
}

function drawRung(rung, lanes) {
  const row = element("div", `rung ${rung.kind}${rung.diverges ? " diverges" : ""}`);
  const left = (Math.min(rung.from, rung.to) + 0.5) / lanes;
  row.dataset.ms = rung.ms < 100 ? rung.ms.toFixed(1) : rung.ms.toFixed(0);
  row.style.setProperty("--at", left);
  row.style.setProperty("--left", `${100 * left}%`);
  row.style.setProperty("--indent", `${100 * Math.min(left, 0.63)}%`);
  row.style.setProperty("--width", `${(100 * Math.abs(rung.to - rung.from)) / lanes}%`);
  const label = row.appendChild(element(rung.message ? "button" : "span", "label", rung.label));
  if (rung.from !== rung.to) row.append(element("div", rung.to < rung.from ? "arrow back" : "arrow"));
  if (rung.message) {
    const message = element("pre", "", rung.message);
    label.title = "Show the decoded message";
    label.setAttribute("aria-expanded", false);
    label.addEventListener("click", () => {
      if (message.isConnected) message.remove();
      else row.append(message);
      label.setAttribute("aria-expanded", message.isConnected);
    });
  }
  return row;
}

// A number that does not fit breaks before its last four digits.
function drawLaneName(lane) {
  const [start, end = ""] = lane.split(/(?<=\d)(?=\d{4}$)/);
  const name = element("span", "", start);
  name.append(element("wbr", ""), end);
  return name;
}

// A new stretch begins at each of starts.
function drawLadder(side, starts) {
  const ladder = element("div", "ladder");
  ladder.style.setProperty("--lanes", side.lanes.length);
  ladder.style.setProperty("--rows", starts.length + 2);
  const heading = ladder.appendChild(element("div", "lanes"));
  heading.append(element("h3", "", side.side));
  heading.appendChild(element("div", "")).append(...side.lanes.map(drawLaneName));
  [0, ...starts].forEach((start, i) => {
    const rungs = side.rungs.slice(start, starts[i]);
    ladder.appendChild(element("div", "stretch")).append(...rungs.map((rung) => drawRung(rung, side.lanes.length)));
  });
  if (side.omitted) ladder.lastChild.append(element("p", "quiet", `${side.omitted} more events are in the capture.`));
  return ladder;
}

async function drawLadders(spec) {
  const holder = spec.querySelector(".ladders[data-packed]");
  if (!holder) return;
  const packed = holder.dataset.packed;
  delete holder.dataset.packed;
  const { sides, levels } = await unpack(packed);
  holder.append(...sides.map((side, i) => drawLadder(side, (levels ?? []).map((level) => level[i]))));
  holder.before(element("p", "quiet", "Click a SIP or INAP message to see it decoded. Times are in milliseconds."));
}

const specs = [...document.querySelectorAll("#specs .spec")].map((node) => ({ node, text: node.textContent.toLowerCase() }));

function filter() {
  const words = byId("search").value.toLowerCase().split(/\s+/);
  const fits = (node, key) => byId(key).value === "" || byId(key).value === node.dataset[key];
  for (const { node, text } of specs) {
    node.hidden = !(fits(node, "verdict") && fits(node, "clause") && words.every((word) => text.includes(word)));
  }
  const shown = specs.filter(({ node }) => !node.hidden).length;
  byId("shown").textContent = shown === specs.length ? shown : `${shown} of ${specs.length}`;
  byId("nothing").hidden = shown > 0;
}

function pick({ pickVerdict = "", pickClause = "" }) {
  byId("search").value = "";
  byId("verdict").value = pickVerdict;
  byId("clause").value = pickClause;
  filter();
}

async function openLinkedSpec() {
  const spec = document.querySelector(".spec:target");
  if (!spec) return;
  if (spec.hidden) pick({});
  for (let node = spec; node; node = node.parentElement.closest("details")) node.open = true;
  await drawLadders(spec);
  spec.scrollIntoView();
}

document.querySelector(".filters").addEventListener("input", filter);
document.addEventListener("toggle", ({ target }) => target.matches(".spec[open]") && drawLadders(target), true);
document.addEventListener("click", ({ target }) => {
  const picker = target.closest("[data-pick-verdict], [data-pick-clause]");
  if (picker) pick(picker.dataset);
  if (target.matches(".divergence button")) {
    [...target.closest(".spec").querySelectorAll(".diverges")].at(-1)?.scrollIntoView({ block: "center" });
  }
});
addEventListener("hashchange", openLinkedSpec);
addEventListener("load", openLinkedSpec);
filter();

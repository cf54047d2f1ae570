// Shows the commands that repeat the run with one more failure. See proof.py.

const RUN_COMMAND = document.querySelector("#command")?.textContent;
const OBJECT_LABEL = /<\w+ [0-9a-f]{8}>/;

function made(tag, properties, ...children) {
  const element = Object.assign(document.createElement(tag), properties);
  element.append(...children);
  return element;
}

function proofCommand({ at, action }) {
  return `${RUN_COMMAND} --event '{at="${at}", ${action}}'`;
}

function copyButton(code) {
  const button = made("button", { type: "button" }, "Copy");
  button.addEventListener("click", async () => {
    getSelection().selectAllChildren(code);
    // Where the browser withholds the clipboard, the command is at least selected.
    const copying = navigator.clipboard?.writeText(code.textContent) ?? Promise.reject();
    button.textContent = await copying.then(() => "Copied", () => "Selected");
  });
  return button;
}

// Each proof has `what` fails and its event's `action`, the `time` and its event's `at`, and any `remark`.
function showProofs(box, proofs) {
  const distinct = new Map(proofs.map((proof) => [proofCommand(proof), proof]));
  box.replaceChildren(
    ...[...distinct].flatMap(([command, { what, time, remark }]) => {
      const code = made("code", {}, command);
      const sentence = made("span", {}, `To simulate ${what} at ${time}${remark ? `, ${remark}` : ""}:`);
      return [made("p", {}, sentence, copyButton(code)), made("pre", {}, code)];
    }),
  );
  if (OBJECT_LABEL.test(RUN_COMMAND)) {
    box.append(made("p", {}, "The name in angle brackets is an object in memory, which no shell has. From Python, give it again, and add this event."));
  }
  box.hidden = !proofs.length;
}

function markPressed(button, within) {
  for (const other of within.querySelectorAll("[aria-pressed=true]")) other.ariaPressed = "false";
  if (button) button.ariaPressed = "true";
}

for (const box of document.querySelectorAll(".listing > .proof")) {
  const body = box.parentElement.querySelector("tbody");
  body.addEventListener("click", ({ target }) => {
    const button = !target.closest("a") && target.closest("tr")?.querySelector("[data-proofs]");
    if (!button) return;
    const own = JSON.parse(button.dataset.proofs);
    markPressed(button, body);
    showProofs(box, moment?.isChosen ? [{ ...own[0], remark: "", ...moment.now.when }, ...own] : own);
    box.scrollIntoView({ block: "nearest" });
  });
}

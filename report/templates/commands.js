// Commands to copy, and the one for the fault that the reader has chosen.

/** `word` as a POSIX shell must be given it. */
function shellQuoted(word) {
  return `'${word.replaceAll("'", "'\\''")}'`;
}

/** `text` as a cell of a fault list, as `guard_cell` writes it. */
function guardedCell(text) {
  const cell = /^[=+\-@\t\r']/.test(text) ? `'${text}` : text;
  return /[,"\n\r]/.test(text) ? `"${cell.replaceAll('"', '""')}"` : cell;
}

/** Each word is a box, or lines would break after the dashes of an option. */
function setCommand(command, text) {
  const pieces = text.split(/(\s+)/);
  command.replaceChildren(...pieces.map((piece, place) => (place % 2 ? piece : element("span", {}, piece))));
}

/** Shows `words` in the section's box, and under them the command for `row` of a fault list, if there is one. */
function showChosen(section, words, row) {
  const box = section.querySelector(".chosen");
  const [heading, body] = box.children;
  const command = body.querySelector("pre");
  heading.textContent = words;
  if (row) setCommand(command, "bare" in command.dataset ? row : `flipsieve explain . --fault ${shellQuoted(row)}`);
  [box.hidden, body.hidden] = [false, !row];
}

function addCopyButton(command) {
  const button = element("button", { type: "button", onblur: () => (button.textContent = "Copy") }, "Copy");
  button.onclick = async () => {
    // Where the browser refuses the clipboard, the text is left selected.
    getSelection().selectAllChildren(command);
    try {
      await navigator.clipboard.writeText(command.textContent);
      button.textContent = "Copied";
    } catch {
      button.textContent = "Selected";
    }
  };
  setCommand(command, command.textContent);
  const frame = element("div", { className: "copyable" }, button);
  command.replaceWith(frame);
  frame.prepend(command);
}

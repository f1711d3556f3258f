// Feeding files to the server, dropped on the page or chosen by the button.

import { post } from "./api.js";
import { $, element, fill } from "./dom.js";
import { counted } from "./words.js";

export function notify(lines) {
  $("notices").hidden = !lines.length;
  fill($("notice-list"), lines, () => element("li"));
}

async function feed(files) {
  const lines = [];
  for (const file of files) {
    notify([...lines, `Reading ${file.name}…`]);
    try {
      const { rows, notices } = await post("v1/files", { name: file.name }, file);
      lines.push(`Added ${counted(rows, "row")} of ${file.name}.`, ...notices);
    } catch (error) {
      const outcome = error.status ? "was refused" : "got no answer";
      lines.push(`${file.name} ${outcome}: ${error.message}`);
    }
  }
  notify(lines);
}

export function offerUpload() {
  $("add-file").onclick = () => $("file").click();
  $("file").onchange = ({ target }) => {
    feed([...target.files]);
    target.value = "";
  };
  for (const type of ["dragover", "dragleave", "drop"]) {
    addEventListener(type, (event) => {
      if (!event.dataTransfer.types.includes("Files")) return;
      event.preventDefault();
      document.body.classList.toggle("dropping", type === "dragover");
      if (type === "drop") feed([...event.dataTransfer.files]);
    });
  }
}

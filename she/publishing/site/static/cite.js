/* Gives each theorem, correction and figure a Cite button, over citations that the build wrote. */
"use strict";

(() => {
  const FORMS = { text: "Plain text", latex: "LaTeX", bibtex: "BibTeX" };

  function add(parent, tag, properties = {}) {
    return parent.appendChild(Object.assign(document.createElement(tag), properties));
  }

  /* An address that \url can take inside a caption too. */
  function forUrl(address) {
    return address
      .replace(/%2C|%2F/gi, decodeURIComponent)
      .replace(/[{}\\^]/g, encodeURIComponent)
      .replaceAll("%", "\\%");
  }

  /* A figure that the reader has re-run is cited at the address that holds their parameters. */
  function current(result) {
    const { run } = document.documentElement.dataset;
    if (!run || result.notebook !== DOCUMENTATION_OPTIONS.pagename.split("/").pop()) return result;
    const address = new URL(run, location.href).href.split("#")[0];
    const text = result.text
      .replace(" in: ", ", re-run at the parameters in its address, in: ")
      .replace(result.address, () => `${address}#${result.label}`);
    return { ...result, text, latex: `${result.latex}, re-run at \\url{${forUrl(address)}}` };
  }

  async function copy(block) {
    try {
      await navigator.clipboard.writeText(block.textContent);
      return true;
    } catch {
      // A page that is served without HTTPS has no navigator.clipboard.
      getSelection().selectAllChildren(block);
      return document.execCommand("copy");
    }
  }

  /* A build that did not know where it would be published gives addresses from the site's top. */
  function located(text) {
    const root = new URL(document.documentElement.dataset.content_root, location.href);
    return root.protocol === "file:" ? text : text.replace(/ (?=\w[\w/]*\.html#)/g, () => ` ${root}`);
  }

  function show(result) {
    result = { ...result, text: located(result.text) };
    const dialog = add(document.body, "dialog", { className: "citing" });
    dialog.setAttribute("aria-labelledby", "citing-title");
    dialog.onclose = () => dialog.remove();
    dialog.onclick = (event) => event.target === dialog && dialog.close();
    const sheet = add(dialog, "div");
    const head = add(sheet, "header");
    add(head, "h2", { id: "citing-title", textContent: `Cite: ${result.name}` });
    add(head, "button", { textContent: "Close", onclick: () => dialog.close() });
    for (const [form, name] of Object.entries(FORMS)) {
      const line = add(sheet, "header");
      add(line, "h3", { textContent: name });
      const status = add(line, "span", { role: "status" });
      const button = add(line, "button", { textContent: "Copy", autofocus: form === "text" });
      button.setAttribute("aria-label", `Copy ${name}`);
      const block = add(sheet, "pre", { className: form, textContent: result[form] });
      button.onclick = async () => {
        const copied = await copy(block);
        sheet.querySelectorAll("[role=status]").forEach((each) => (each.textContent = ""));
        status.textContent = copied ? "Copied" : "Selected: copy it with your browser";
      };
    }
    dialog.showModal();
  }

  for (const result of JSON.parse(document.getElementById("citations").textContent)) {
    const box = document.getElementById(result.label);
    if (!box) continue;
    const button = add(box, "button", { className: "cite", textContent: "Cite" });
    button.setAttribute("aria-label", `Cite ${result.name}`);
    button.onclick = () => show(current(result));
    if (!result.notebook) box.prepend(button);
  }
})();

// The access token, and the dialog that asks for it. It lasts as long as the tab.

import { byId } from "./dom.js";

const key = "penstock.token";
const dialog = byId("token-dialog");
const field = byId("token");

/** Null if the browser forbids storage. The token then lasts until a reload. */
const storage = (() => {
  try {
    return sessionStorage;
  } catch {
    return null;
  }
})();
let current = storage?.getItem(key) ?? "";

export const token = () => current;

export function askForToken(cause = "A server that has access.tokens needs one of them.") {
  if (dialog.open) return;
  byId("token-cause").textContent = cause;
  byId("token-forget").hidden = !current;
  field.value = "";
  dialog.showModal();
}

/** Makes the dialog work. `changed` is called after a token was entered or forgotten. */
export function watchToken(changed) {
  const use = (value) => {
    current = value;
    storage?.setItem(key, value);
    field.value = "";
    dialog.close();
    changed();
  };
  field.form.onsubmit = (event) => {
    event.preventDefault();
    use(field.value.trim());
  };
  byId("token-forget").onclick = () => use("");
  byId("token-cancel").onclick = () => dialog.close();
  byId("token-button").onclick = () => askForToken();
}

// The view of a tenant's subscriptions, and of how their receivers are doing.

import { ApiError, call, impatient } from "./api.js";
import { h } from "./dom.js";
import { counted, number } from "./format.js";
import { badge, empty, facts, form, pager, time } from "./parts.js";

export const title = "Subscriptions";
export const lead = "Who is told of changes, and whether it reaches them.";
export const pause = 2000;

const limit = 50;

export const controls = ({ tenant = "" }) =>
  form("Show", [
    { label: "Tenant (Fiware-Service)", name: "tenant", value: tenant, placeholder: "the default" },
  ]);

/** A success sets `failsCounter` back, so it counts the failures in a row. */
function health({ status, notification }) {
  if (status === "inactive" || status === "expired") return badge("plain", status);
  if (notification.failsCounter > 0) return badge("bad", "failing");
  return notification.lastSuccess ? badge("good", "healthy") : badge("info", "nothing sent yet");
}

/** Without the user, the password and the query, as a screen has onlookers. */
function receiver(notification) {
  const { url, topic } = Object.values(notification).find((each) => each?.url) ?? {};
  const shown = url?.replace(/\/\/[^/?#]*@/, "//").replace(/\?.*/s, "?…");
  return [shown, topic].filter(Boolean).join(" · ");
}

const selector = (own) =>
  (own.id ?? `/${own.idPattern}/`) +
  (own.type || own.typePattern ? ` of type ${own.type ?? `/${own.typePattern}/`}` : "");

function entry(own) {
  const { timesSent = 0, failsCounter, lastSuccess, lastFailure, lastFailureReason } =
    own.notification;
  return h("li", { "data-key": own.id },
    h("div", {},
      h("p", { class: "line" }, h("strong", {}, own.description || own.id), health(own)),
      h("p", { class: "id" }, receiver(own.notification)),
      failsCounter > 0 && h("p", { class: "reason" },
        failsCounter > 1 ? `${number(failsCounter)} failures in a row` : "1 failure",
        lastFailureReason && `: ${lastFailureReason}`),
      facts("details",
        ["Entities", own.subject.entities.map(selector).join(", ")],
        ["Sent", number(timesSent)],
        lastSuccess && ["Last success", time(lastSuccess)],
        lastFailure && ["Last failure", time(lastFailure)],
        own.description && ["Id", own.id])));
}

export async function content({ tenant, offset }, signal) {
  if (/[^ -~]/.test(tenant ?? "")) {
    throw new ApiError(400, "a tenant's name has only ASCII letters, digits and underscores");
  }
  const { body, headers } = await call("v2/subscriptions", {
    query: { limit, offset, options: "count" },
    headers: tenant ? { "Fiware-Service": tenant } : {},
    signal: impatient(signal),
  });
  const total = Number(headers.get("Fiware-Total-Count"));
  if (total === 0) {
    return empty("No subscriptions", tenant ? `The tenant “${tenant}”` : "The default tenant",
      " has none. ", h("code", {}, "POST /v2/subscriptions"), " makes one.");
  }
  return [
    h("p", { class: "bar muted" }, `${counted(total, "subscription")}, oldest first.`),
    h("ul", { class: "list card" }, body.map(entry)),
    pager("subscriptions", { tenant, offset }, limit, total),
  ];
}

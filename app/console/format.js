// Numbers and times as people read them. What is not known is a dash.

const unknown = "–";
const whole = new Intl.NumberFormat("en", { maximumFractionDigits: 0 });
const rough = new Intl.NumberFormat("en", { maximumSignificantDigits: 2 });
const compact = new Intl.NumberFormat("en", { notation: "compact", maximumSignificantDigits: 3 });

export function number(value) {
  if (value == null) return unknown;
  return (value >= 1e6 ? compact : value < 10 ? rough : whole).format(value);
}

export const counted = (count, noun, plural = `${noun}s`) =>
  `${number(count)} ${count === 1 ? noun : plural}`;

const units = [[86400, "d"], [3600, "h"], [60, "min"], [1, "s"], [1e-3, "ms"], [1e-6, "µs"]];

export function duration(seconds) {
  if (seconds == null) return unknown;
  const [size, unit] = units.find(([each]) => seconds >= each) ?? [];
  return unit ? `${number(seconds / size)} ${unit}` : "0 ms";
}

/** In the reader's time zone. */
export function date(text) {
  const moment = new Date(text ?? NaN);
  if (Number.isNaN(moment.getTime())) return unknown;
  const local = new Date(moment - moment.getTimezoneOffset() * 60_000);
  return local.toISOString().replace("T", " ").replace("Z", "");
}

/** With all the digits of a `seq`, which may be too large for a JavaScript number. */
export const version = ({ epoch, seq }) =>
  (epoch ? `epoch ${JSON.stringify(epoch)}, ` : "") +
  (seq === null ? "no seq" : `seq ${JSON.stringify(seq)}`);

export function sentence(text) {
  return text.charAt(0).toUpperCase() + text.slice(1) + (text.endsWith(".") ? "" : ".");
}

// Text, places and times in the reader's language and time zone.
import { JAPANESE } from "./japanese.js";
import { preference } from "./preferences.js";

export const language = (preference("language") ?? navigator.language).startsWith("ja") ? "ja" : "en";
const parts = { year: "numeric", month: "2-digit", day: "2-digit", hour: "2-digit", minute: "2-digit", second: "2-digit", hourCycle: "h23" };
const formats = {
  whole: new Intl.DateTimeFormat("sv", parts), // Swedish writes dates as ISO does
  zone: new Intl.DateTimeFormat(language, { timeZoneName: "short" }),
};

// The English is the key. {0} stands for the first value, and {0|one|many} for the word that suits it.
export function t(english, ...values) {
  const text = language === "ja" ? JAPANESE[english] ?? english : english;
  return text.replace(/\{(\d)(?:\|(.*?)\|(.*?))?\}/g, (_, k, one, many) => (one === undefined ? values[k] : values[k] === 1 ? one : many));
}

export function localTime(time) {
  return formats.whole.format(new Date(time));
}

export function zonedTime(time) {
  return `${localTime(time)} ${formats.zone.formatToParts(new Date(time)).find(({ type }) => type === "timeZoneName").value}`;
}

export function ago(ms) {
  const seconds = Math.max(ms / 1000, 0);
  const [size, words] = [[86_400, "{0} d ago"], [3600, "{0} h ago"], [60, "{0} min ago"]].find(([each]) => seconds >= 2 * each) ?? [1, "{0} s ago"];
  return t(words, Math.round(seconds / size));
}

export function coordinates({ lat, lon }) {
  return `${Math.abs(lat).toFixed(2)}°${lat < 0 ? "S" : "N"} ${Math.abs(lon).toFixed(2)}°${lon < 0 ? "W" : "E"}`;
}

export function place(thing) {
  return (language === "ja" ? thing.place_ja : thing.place) ?? coordinates(thing);
}

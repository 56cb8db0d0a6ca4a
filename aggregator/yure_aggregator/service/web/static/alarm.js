// A sound and a system notification for each new alert or local detection, once they are turned on.
import { isDrill, untilS } from "./cards.js";
import { fixed } from "./dom.js";
import { inWords, rank } from "./intensity.js";
import { preference, remember } from "./preferences.js";
import { place, t } from "./words.js";

// Each is a run of pitches in Hz, a fifth of a second apart. A drill must not sound like an alert.
const TUNES = { alert: Array(6).fill([988, 740]).flat(), drill: [523, 659, 784, 0, 523, 659, 784], detection: [660, 0, 660] };
const NOTE_S = 0.2;

function isMine(alert) {
  return [alert.site, "", null].includes(preference("site"));
}

function marked(thing, text) {
  return thing.exercise ? `${t(isDrill(thing) ? "DRILL" : "EXERCISE")}: ${text}` : text;
}

function headline(alert) {
  return marked(alert, t("Earthquake: {0} expected at {1}", inWords(alert), alert.site));
}

export class Alarm {
  #told = new Map();
  #standing = new Map();
  #quietAt = 0;

  constructor(button) {
    this.button = button;
    if (preference("sound") === "on") this.#start();
    button.onclick = () => {
      const wasOn = button.ariaPressed === "true";
      remember("sound", wasOn ? "off" : "on");
      if (!wasOn) {
        this.#start();
        this.audio.resume().then(() => this.#play("detection"));
        globalThis.Notification?.requestPermission();
      }
      this.#show();
    };
    // After each load, a browser allows sound only once the page has been touched.
    addEventListener("click", ({ target }) => target !== button && this.audio?.resume());
    this.#show();
  }

  #start() {
    this.audio ??= Object.assign(new AudioContext(), { onstatechange: () => this.#show() });
  }

  #show() {
    const [isWanted, isAllowed] = [preference("sound") === "on", this.audio?.state === "running"];
    this.button.ariaPressed = String(isWanted && isAllowed);
    this.button.textContent = t(!isWanted ? "Sound off" : isAllowed ? "Sound on" : "Tap for sound");
  }

  #play(tune) {
    const start = this.audio.currentTime;
    if (this.audio.state !== "running" || (start < this.#quietAt && (tune !== "alert" || this.tune === tune))) return;
    [this.tune, this.#quietAt] = [tune, start + NOTE_S * TUNES[tune].length];
    TUNES[tune].forEach((frequency, k) => {
      const [note, volume] = [new OscillatorNode(this.audio, { frequency, type: "triangle" }), new GainNode(this.audio, { gain: 0.5 })];
      volume.gain.setTargetAtTime(0, start + NOTE_S * (k + 0.7), 0.02);
      note.connect(volume).connect(this.audio.destination);
      note.start(start + NOTE_S * k);
      note.stop(start + NOTE_S * (k + 1));
    });
  }

  // Only what is new, or stronger than before, is told.
  #tell(thing, strength, tune, title, body) {
    if (strength <= (this.#told.get(thing.id) ?? -1)) return;
    this.#told.set(thing.id, strength);
    if (preference("sound") !== "on") return;
    this.#play(tune);
    try {
      if (Notification.permission === "granted") new Notification(title, { body, tag: thing.event ?? thing.id, renotify: true });
    } catch {
      // A phone's browser, or one on plain HTTP, has no such notifications.
    }
  }

  alert(alert, nowMs) {
    if (!isMine(alert)) return;
    if (alert.status === "cancelled") {
      this.#standing.delete(alert.id);
      this.#told.delete(alert.id);
      return;
    }
    this.#standing.set(alert.id, alert);
    const body = `${untilS((Date.parse(alert.s_wave_time) - nowMs) / 1000)} · M${fixed(alert.magnitude, 1)} · ${place(alert)}`;
    this.#tell(alert, rank(alert.intensity, alert.mercalli), alert.exercise ? "drill" : "alert", headline(alert), body);
  }

  drill({ alerts }, nowMs) {
    alerts.forEach((alert) => this.alert(alert, nowMs));
  }

  detection(detection) {
    const title = marked(detection, t("Shaking at {0}", detection.station));
    if (detection.ongoing && !detection.event) this.#tell(detection, 0, "detection", title, t("A local detection by one sensor. It may not be an earthquake."));
  }

  // The alert to show on the pages that have no card for it, in words; or else nothing.
  latest(nowMs) {
    for (const [id, alert] of this.#standing) if (nowMs > Date.parse(alert.s_wave_time) + 30_000) this.#standing.delete(id);
    const [alert] = [...this.#standing.values()].sort((a, b) => a.exercise - b.exercise || b.intensity - a.intensity);
    return alert ? `${headline(alert)} · ${untilS((Date.parse(alert.s_wave_time) - nowMs) / 1000)}` : "";
  }
}

// The frame round every page: the route, the server's stream and clock, and its troubles.
import { Alarm } from "./alarm.js";
import { api, el } from "./dom.js";
import { eventPage } from "./event.js";
import { fleetPage } from "./fleet.js";
import { chooseScale, scale } from "./intensity.js";
import { eventsPage } from "./lists.js";
import { livePage } from "./live.js";
import { preference, remember } from "./preferences.js";
import { detectionPage, stationPage } from "./station.js";
import { language, t, zonedTime } from "./words.js";

const SILENT_MS = 5000;
const DRILL_SHOWN_MS = 30_000;
const byId = (id) => document.getElementById(id);
document.documentElement.lang = language;
for (const element of document.querySelectorAll("[data-words]")) element.textContent = t(element.textContent);

async function connect() {
  for (;;) {
    try {
      return await api("network");
    } catch {
      await new Promise((resume) => setTimeout(resume, 1000));
    }
  }
}

const network = await connect();
chooseScale(network);
const alarm = new Alarm(byId("sound"));
let [page, problems, heardAt, drillAt] = [{}, {}, NaN, NaN];

// The engine's time, which in a replay is the records', carried on for a moment past each tick.
const clock = {
  ms: NaN,
  at: 0,
  now: () => clock.ms + Math.min(performance.now() - clock.at, 250),
  isLive: () => performance.now() - heardAt < SILENT_MS,
  isDrill: () => performance.now() - drillAt < DRILL_SHOWN_MS,
};

function load() {
  const loading = page;
  page.load().catch((error) => {
    if (loading === page) byId("page").lastChild.replaceChildren(el("p", { className: "bad" }, error.message));
  });
}

function route() {
  const [, name = "", encoded] = location.hash.split("/");
  const [main, id] = [byId("page"), encoded && decodeURIComponent(encoded)];
  page.close?.();
  main.replaceChildren();
  if (name === "fleet") page = fleetPage(main, clock);
  else if (name === "stations" && id) page = stationPage(main, clock, id);
  else if (name === "detections" && id) page = detectionPage(main, id);
  else if (name === "events") page = id ? eventPage(main, network, clock, id) : eventsPage(main, clock);
  else page = livePage(main, network, clock);
  for (const link of document.querySelectorAll("nav a")) link.ariaCurrent = link.hash === `#/${name}` ? "page" : null;
  load();
}

function listen() {
  const stream = new EventSource("api/v1/stream");
  stream.onopen = load; // whatever was missed while it was closed
  stream.onerror = () => stream.readyState === EventSource.CLOSED && setTimeout(listen, 2000);
  for (const kind of ["tick", "event", "distant", "detection", "alert", "drill", "health"]) {
    stream.addEventListener(kind, ({ data }) => {
      const body = JSON.parse(data);
      heardAt = performance.now();
      if (kind === "tick" && body.now_ms !== clock.ms) Object.assign(clock, { ms: body.now_ms, at: heardAt });
      if (kind === "health") problems = body.problems;
      if (kind === "drill") drillAt = heardAt;
      if (["alert", "event"].includes(kind) && !body.exercise) drillAt = NaN; // what is real must not look like a drill
      page[kind]?.(body);
      alarm[kind]?.(body, clock.now());
    });
  }
}

function showState() {
  const isCutOff = !clock.isLive() && (heardAt || performance.now() > SILENT_MS);
  const lines = Object.entries(problems).map(([part, cause]) => `${part}: ${cause}`);
  const more = lines.length > 2 ? ` · ${t("and {0} more", lines.length - 2)}` : "";
  byId("trouble").textContent = isCutOff ? t("No word from the server. This page is not live.") : lines.slice(0, 2).join(" · ") + more;
  byId("trouble").hidden = !byId("trouble").textContent;
  byId("clock").textContent = clock.ms ? zonedTime(clock.now()) : "";
  const banner = network.exercise ? `${t("EXERCISE, not happening now")} · ${network.label}` : clock.isDrill() ? t("DRILL, not a real earthquake") : "";
  Object.assign(byId("exercise"), { hidden: !banner, textContent: banner });
  document.body.classList.toggle("exercise", Boolean(banner));
  document.title = `${network.exercise ? `${t("EXERCISE")} · ` : banner && `${t("DRILL")} · `}Yure`;
  const latest = alarm.latest(clock.now());
  Object.assign(byId("warning"), { hidden: !latest || page.showsAlerts, textContent: latest });
}

function offer(name, chosen) {
  byId(name).value = chosen;
  byId(name).onchange = () => {
    remember(name, byId(name).value);
    location.reload();
  };
}

byId("name").textContent = network.name === "yure" ? "Yure" : network.name;
byId("site").append(...network.sites.map(({ name }) => el("option", { value: name }, name)));
byId("site").hidden = network.sites.length < 2;
if (!network.sites.some(({ name }) => name === preference("site")) && preference("site")) remember("site", "");
offer("language", language);
offer("scale", scale.isMercalli ? "mercalli" : "jma");
offer("site", preference("site") ?? "");
addEventListener("hashchange", route);
route();
listen();
showState();
setInterval(showState, 250);

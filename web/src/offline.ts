/** The service worker. It keeps the page's small files, and serves them when the network fails. */

interface FetchEvent extends Event {
  request: Request;
  waitUntil(work: Promise<unknown>): void;
  respondWith(response: Promise<Response>): void;
}
declare const self: { addEventListener(type: string, listener: (event: FetchEvent) => void): void };

const CACHE = "keynet-page";
const PATIENCE_MILLISECONDS = 3000; // for a network that neither answers nor fails
const urlOf = (name: string) => new URL(name, location.href).href;
const FILES = [
  ...["index.html", "style.css", "icon.svg", "page.js", "worker.js", "recorder.js"],
  ...["model-card.txt", "licences.txt"],
].map(urlOf);

self.addEventListener("install", (event) => event.waitUntil(Promise.all(FILES.map(fetchAndKeep))));

self.addEventListener("fetch", (event) => {
  const url = event.request.url.replace(/[?#].*/, "").replace(/\/$/, "/index.html");
  if (FILES.includes(url)) event.respondWith(newestOrKept(url));
});

async function fetchAndKeep(url: string): Promise<Response> {
  const fetched = await fetch(url, { cache: "no-cache" });
  // Some hosts redirect index.html to its folder, and a browser will not open a redirected answer as a page.
  const response = new Response(await fetched.blob(), fetched);
  if (response.ok) {
    await caches
      .open(CACHE)
      .then((cache) => cache.put(url, response.clone()))
      .catch(() => {}); // storage is full
  }
  return response;
}

async function newestOrKept(url: string): Promise<Response> {
  const kept = await caches.match(url, { cacheName: CACHE }).catch(() => undefined);
  if (!kept) return fetchAndKeep(url);
  const late = new Promise<Response>((resolve) => setTimeout(resolve, PATIENCE_MILLISECONDS, kept));
  return Promise.race([fetchAndKeep(url).catch(() => kept), late]);
}

export {};

/** The two large files. Each is fetched once for each version, and kept for visits without a network. */

/** The build sets each to the file's checksum and size, as `cksum` prints them. */
declare const RUNTIME_CKSUM: string;
declare const GRAPH_CKSUM: string;

export interface Progress {
  loaded: number;
  total: number;
}

const CACHE = "keynet-model";

export async function download(onProgress: (progress: Progress) => void) {
  const files = [described("runtime.bin", RUNTIME_CKSUM), described("keynet.onnx", GRAPH_CKSUM)];
  const progress = { loaded: 0, total: files[0].size + files[1].size };
  const [packed, graph] = await Promise.all(
    files.map(({ url, size }) =>
      keptOrFetched(url, size, (bytes) => {
        progress.loaded += bytes;
        onProgress(progress);
      }),
    ),
  );
  // The build packs the runtime to a quarter of its size, because not every host would.
  const runtime = new Response(packed.stream().pipeThrough(new DecompressionStream("gzip")));
  return { runtime: await runtime.arrayBuffer(), graph: await graph.arrayBuffer() };
}

function described(name: string, cksum: string) {
  const [checksum, size] = cksum.split(" ");
  return { url: `${name}?${checksum}`, size: Number(size) };
}

/** Where storage is full or refused, the file is fetched each time. */
async function keptOrFetched(url: string, size: number, onBytes: (count: number) => void): Promise<Blob> {
  const cache = await globalThis.caches?.open(CACHE).catch(() => undefined);
  const kept = await cache?.match(url).catch(() => undefined);
  const reader = (kept ?? (await fetch(url))).body?.getReader();
  const parts = [];
  for (let part = await reader?.read(); part?.value; part = await reader?.read()) {
    parts.push(part.value);
    onBytes(part.value.length);
  }
  const file = new Blob(parts);
  if (file.size !== size) throw new Error(`${url} has ${file.size} bytes, and should have ${size}`);
  if (!kept) {
    await cache
      ?.delete(url, { ignoreSearch: true })
      .then(() => cache.put(url, new Response(file)))
      .catch(() => {});
  }
  return file;
}

/* Starts Pyodide in a worker, with she and its libraries, from the files in manifest.json.

   Every file is checked against its hash and kept in the browser's cache storage, so that the next
   chapter downloads nothing. The page's worker and JupyterLite's kernel both load this script. */
"use strict";

async function startPython(folder, uses, report = () => {}) {
  const network = self.fetch.bind(self);

  async function get(url) {
    const response = await network(url, { cache: "no-cache", referrerPolicy: "no-referrer" });
    if (!response.ok) throw new Error(`the server answered ${response.status}`);
    return response;
  }

  async function downloading(url, work) {
    try {
      return await work();
    } catch (error) {
      throw new Error(`${url} could not be downloaded (${error.message})`, { cause: "download" });
    }
  }

  const listing = new URL("manifest.json", folder);
  const { files, lock } = await downloading(listing, async () => (await get(listing)).json());
  const wanted = files.filter((file) => uses.includes(file.use));
  const total = wanted.reduce((sum, file) => sum + file.size, 0);
  let received = 0;

  // There is no cache storage on plain http, nor in some private windows. All works without it.
  const store = await self.caches?.open(`she:${folder}`).catch(() => null);
  const key = (file) => new URL(file.sha256, folder).href;
  for (const request of (await store?.keys()) ?? []) {
    if (!files.some((file) => key(file) === request.url)) await store.delete(request);
  }

  /* fetch() checks a hash on any site, whereas crypto.subtle exists only on secure ones. */
  async function verify(blob, sha256) {
    const bytes = sha256.match(/../g).map((pair) => parseInt(pair, 16));
    const url = URL.createObjectURL(blob);
    try {
      await network(url, { integrity: `sha256-${btoa(String.fromCharCode(...bytes))}` });
    } catch {
      throw new Error("its content is not what the book was built with");
    } finally {
      URL.revokeObjectURL(url);
    }
  }

  async function obtain(file) {
    const stored = await store?.match(key(file));
    if (stored) {
      received += file.size;
      return stored.arrayBuffer();
    }
    const url = new URL(file.url, folder);
    return downloading(url, async () => {
      const [reader, chunks] = [(await get(url)).body.getReader(), []];
      for (let part = await reader.read(); !part.done; part = await reader.read()) {
        chunks.push(part.value);
        report({ stage: "download", done: (received += part.value.length), total });
      }
      const blob = new Blob(chunks);
      await verify(blob, file.sha256);
      await store?.put(key(file), new Response(blob)).catch(() => {});
      return blob.arrayBuffer();
    });
  }

  const content = new Map(await Promise.all(wanted.map(async (f) => [f.name, await obtain(f)])));
  content.set("pyodide-lock.json", JSON.stringify(lock));
  report({ stage: "start" });

  // Pyodide asks for its files by address, and is answered with the checked copies.
  const indexURL = new URL("checked/", folder).href;
  self.fetch = async (url, options) => {
    if (!String(url).startsWith(indexURL)) return network(url, options);
    const name = String(url).slice(indexURL.length);
    const headers = name.endsWith(".wasm") ? { "Content-Type": "application/wasm" } : {};
    return new Response(content.get(name), { headers, status: content.has(name) ? 200 : 404 });
  };
  for (const name of ["pyodide.js", "pyodide.asm.js"]) {
    importScripts(URL.createObjectURL(new Blob([content.get(name)], { type: "text/javascript" })));
  }
  const python = await self.loadPyodide({ indexURL, env: { MPLBACKEND: "agg" } });

  // loadPackage would compile each of SciPy's hundred extension modules. A wheel that is only
  // unpacked has them compiled as they are imported, which takes a fraction of the time.
  const system = Object.values(lock.packages).filter(
    (each) => each.package_type !== "package" && content.has(each.file_name),
  );
  await python.loadPackage(system.map((each) => each.name), { messageCallback() {} });
  system.forEach((each) => content.delete(each.file_name));
  const extractDir = python.runPython("__import__('site').getsitepackages()[0]");
  for (const [name, wheel] of content) {
    if (name.endsWith(".whl")) python.unpackArchive(wheel, "zip", { extractDir });
  }
  for (const { name, file_name } of Object.values(lock.packages)) {
    if (content.has(file_name)) python.loadedPackages[name] = "default channel";
  }
  // Each start lists the fonts afresh, and matplotlib's notice of that would pass for a warning.
  python.runPython(`
    import importlib, logging
    importlib.invalidate_caches()
    logging.getLogger("matplotlib.font_manager").setLevel("ERROR")
  `, { globals: python.toPy({}) });
  content.clear();
  return python;
}

// What JupyterLite's kernel calls. Pyodide's own script then replaces it.
self.loadPyodide = ({ indexURL }) => startPython(new URL(indexURL, location), ["page", "lab"]);

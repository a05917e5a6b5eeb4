// Usage: node browser.mjs CLIENTS EXAMPLE FOLDER < JOBS. Does a JSON list of jobs in Chromium,
// and prints their results. The pages get their files from those three folders, with no server.
import { execFileSync } from "node:child_process";
import { existsSync, readFileSync } from "node:fs";
import { createRequire } from "node:module";
import { join } from "node:path";

const [clients, example, folder] = process.argv.slice(2);
const { chromium } = createRequire(join(clients, "package.json"))("playwright-core");
const ORIGIN = "http://localhost";
const browser = await chromium.launch({
  executablePath: execFileSync("sh", ["-c", "command -v chromium"]).toString().trim(),
  args: [
    ...["--disable-quic", "--no-first-run", "--disable-background-networking"],
    ...["--disable-component-update", "--disable-sync", "--enable-unsafe-swiftshader"],
  ],
});
const page = await browser.newPage({ viewport: { width: 760, height: 900 } });
page.setDefaultTimeout(300_000); // Other tests share the processor.
const outside = [];
await page.route("**/*", (route) => {
  const url = new URL(route.request().url());
  if (url.origin !== ORIGIN) return outside.push(url.href), route.abort();
  const name = decodeURIComponent(url.pathname);
  const path = [clients, example, folder].map((root) => join(root, name)).find(existsSync);
  return path ? route.fulfill({ path }) : route.fulfill({ status: 404 });
});
await page.goto(`${ORIGIN}/index.html`);
await page.getByText("Choose a model").waitFor();

const JOBS = {
  // Runs the samples, which are flat lists, through LiteRT.js.
  litert: (job) =>
    page.evaluate(async ({ model, samples }) => {
      const { loadAndCompile, Tensor } = await import("@litertjs/core");
      const compiled = await loadAndCompile(model, { accelerator: "wasm" });
      const [{ dtype, shape }] = compiled.getInputDetails();
      const type = { uint8: Uint8Array, int32: Int32Array, float32: Float32Array }[dtype];
      const results = [];
      for (const sample of samples) {
        const outputs = await compiled.run([new Tensor(type.from(sample), shape)]);
        results.push(outputs.map((output) => Array.from(output.toTypedArray())));
      }
      return results;
    }, job),

  // The milliseconds of one run, by the page's own processor time, which other work leaves alone.
  async time({ model, runs }) {
    const session = await page.context().newCDPSession(page);
    await session.send("Performance.enable", { timeDomain: "threadTicks" });
    const seconds = async () =>
      (await session.send("Performance.getMetrics")).metrics.find((x) => x.name === "ThreadTime").value;
    const run = await page.evaluateHandle(async (model) => {
      const { loadAndCompile, Tensor } = await import("@litertjs/core");
      const compiled = await loadAndCompile(model, { accelerator: "wasm" });
      const [{ shape }] = compiled.getInputDetails();
      const input = new Tensor(new Uint8Array(shape.reduce((a, b) => a * b)), shape);
      return async (runs) => {
        while (runs--) (await compiled.run([input])).forEach((output) => output.delete());
      };
    }, model);
    const times = [];
    for (let round = 0; round < 5; round++) {
      const before = await seconds();
      await run.evaluate((run, runs) => run(runs), runs);
      times.push((1000 * ((await seconds()) - before)) / runs);
    }
    return Math.min(...times);
  },

  // Runs the lines that export prints, in a page of their own.
  async snippet({ code, sample }) {
    await page.reload();
    await page.getByText("Choose a model").waitFor();
    await page.evaluate(async () => (await import("@litertjs/core")).unloadLiteRt());
    const source = `const input0 = ${JSON.stringify(sample)};\n${code}\nexport { outputs };`;
    return page.evaluate(async (source) => {
      const url = URL.createObjectURL(new Blob([source], { type: "text/javascript" }));
      return Array.from((await import(url)).outputs[0].toTypedArray());
    }, source);
  },

  mediapipe: (job) =>
    page.evaluate(async ({ model, picture, task }) => {
      const root = "/node_modules/@mediapipe/tasks-vision";
      const vision = await import(`${root}/vision_bundle.mjs`);
      const files = await vision.FilesetResolver.forVisionTasks(`${root}/wasm`);
      const runner = await vision[task].createFromModelPath(files, model);
      const image = await createImageBitmap(await (await fetch(picture)).blob());
      const { classifications, detections } = (runner.classify ?? runner.detect).call(runner, image);
      const categories = (classifications ?? detections).flatMap((x) => x.categories);
      return categories.map((x) => [x.categoryName, x.score]);
    }, job),

  // Chooses the two files in the example, as a user does.
  async page({ model, picture }) {
    await page.reload();
    await page.getByText("Choose a model").waitFor();
    await page.setInputFiles("#picture", join(folder, picture));
    await page.setInputFiles("#model", join(folder, model));
    await page.getByText("Choose a model").waitFor({ state: "detached" });
    await page.screenshot({ path: join(folder, `${model}.png`), fullPage: true });
    return page.evaluate(() => ({
      status: document.getElementById("status").textContent,
      rows: [...document.querySelectorAll("tr")].map((r) => [...r.cells].map((c) => c.textContent)),
      tags: [...new Set([...document.querySelectorAll("td *")].map((x) => x.localName))],
    }));
  },
};

const results = [];
for (const job of JSON.parse(readFileSync(0))) {
  const result = await JOBS[job.kind](job).catch((error) => ({ error: error.message }));
  results.push({ result, outside: outside.splice(0) });
}
await browser.close();
console.log(JSON.stringify(results));

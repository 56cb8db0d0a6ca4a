// Runs script.py on MicroPython with ulab, among copies of the files of the current folder.
// The argument is the folder of the npm package.
import { readFileSync, readdirSync } from "node:fs";
import { join } from "node:path";
import { pathToFileURL } from "node:url";

const home = process.argv[2];
const { loadMicroPython } = await import(pathToFileURL(join(home, "micropython.mjs")));
const python = await loadMicroPython({ url: join(home, "micropython-ulab.wasm") });

function copy(folder) {
  for (const entry of readdirSync(folder, { withFileTypes: true })) {
    const path = `${folder}/${entry.name}`;
    if (entry.isDirectory()) {
      python.FS.mkdir(path);
      copy(path);
    } else {
      python.FS.writeFile(path, readFileSync(path));
    }
  }
}

copy(".");
try {
  python.runPython(readFileSync("script.py", "utf8"));
} catch (error) {
  console.error(error.message);
  process.exitCode = 1;
}

// Bundles the command and the library into dist/, since loading hundreds of modules would dominate start-up.
// The packages that they import go in too, so package.json has only devDependencies.
import { mkdirSync, readdirSync, readFileSync, renameSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import process from 'node:process';
import { fileURLToPath } from 'node:url';
import { buildSync } from 'esbuild';

export const ROOT = dirname(dirname(fileURLToPath(import.meta.url)));
export const DIST = join(ROOT, 'dist');

/** Tests may be running from dist/ meanwhile, so no file is ever seen half written. */
export function writeWhole(path, contents, mode) {
  const scratch = `${path}.${process.pid}`;
  mkdirSync(dirname(path), { recursive: true });
  writeFileSync(scratch, contents, { mode });
  renameSync(scratch, path);
  return path;
}

function licences(inputs) {
  const folders = inputs.map((input) => /.*node_modules\/(@[^/]+\/)?[^/]+/.exec(input)?.[0]).filter(Boolean);
  return [...new Set(folders)].sort().map((folder) => {
    const files = readdirSync(join(ROOT, folder)).filter((name) => /^licen[cs]e/i.test(name));
    const texts = files.map((name) => readFileSync(join(ROOT, folder, name), 'utf8').trim());
    return [`== ${folder.replace(/.*node_modules\//, '')} ==`, ...texts, ''].join('\n\n');
  });
}

/** Gives the paths that it wrote. */
export function bundle() {
  const { outputFiles, metafile } = buildSync({
    absWorkingDir: ROOT,
    // Every file lies two folders down, as those of src/cli/ do, so `../../examples` means the same in both.
    entryPoints: { 'cli/main': 'src/cli/main.ts', 'lib/index': 'src/index.ts' },
    chunkNames: 'chunks/[name]-[hash]',
    outdir: DIST,
    bundle: true,
    // What the source loads with import() stays out of start-up.
    splitting: true,
    format: 'esm',
    platform: 'node',
    target: 'node20',
    // CommonJS dependencies require Node's own modules.
    banner: {
      js: "import { createRequire as requireFrom } from 'node:module'; const require = requireFrom(import.meta.url);",
    },
    alias: { 'string-width': './.scripts/string-width.js' },
    metafile: true,
    write: false,
    logLevel: 'silent',
  });
  return [
    ...outputFiles.map(({ path, text }) => writeWhole(path, text, text.startsWith('#!') ? 0o755 : 0o644)),
    writeWhole(join(DIST, 'third-party-licences.txt'), licences(Object.keys(metafile.inputs)).join('')),
  ];
}

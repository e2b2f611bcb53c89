// Bundles the command and the library into dist/, since loading hundreds of modules would dominate start-up.
// The packages that they import go in too, so package.json has only devDependencies.
import { execFileSync } from 'node:child_process';
import { existsSync, mkdirSync, readdirSync, readFileSync, renameSync, writeFileSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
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

const OPTIONS = {
  absWorkingDir: ROOT,
  outdir: DIST,
  bundle: true,
  platform: 'node',
  target: 'node20',
  alias: { 'string-width': './.scripts/string-width.js' },
  // It inlines constants. Names stay, for stack traces.
  minifySyntax: true,
  metafile: true,
  write: false,
  logLevel: 'silent',
};

// Every file lies two folders down, as those of src/cli/ do, so `../../examples` means the same in both.

function bundleLibrary() {
  const { outputFiles } = buildSync({
    ...OPTIONS,
    entryPoints: { 'lib/index': 'src/index.ts' },
    // What the source loads with import() stays out of start-up.
    splitting: true,
    chunkNames: 'chunks/[name]-[hash]',
    format: 'esm',
    // CommonJS dependencies require Node's own modules.
    banner: {
      js: "import { createRequire as requireFrom } from 'node:module'; const require = requireFrom(import.meta.url);",
    },
  });
  return outputFiles.map(({ path, text }) => writeWhole(path, text));
}

/** One script, the launcher that runs it, and V8's compiled form of what a session uses. */
function bundleCommand() {
  const { outputFiles, metafile } = buildSync({
    ...OPTIONS,
    entryPoints: ['src/cli/main.ts'],
    entryNames: 'cli/program-[hash]',
    format: 'cjs',
    // A script has no import().
    supported: { 'dynamic-import': false },
    define: { 'import.meta.url': 'scriptUrl' },
    banner: { js: '(function (require, scriptUrl) {' },
    footer: { js: '})' },
  });
  const program = writeWhole(outputFiles[0].path, outputFiles[0].text);
  const template = readFileSync(join(ROOT, '.scripts', 'launcher.js'), 'utf8');
  const launcher = writeWhole(
    join(DIST, 'cli', 'main.js'),
    template.replace('PROGRAM', basename(program)),
    0o755,
  );
  const compiled = `${program}.v8`;
  if (!existsSync(compiled)) {
    const scratch = `${compiled}.${process.pid}`;
    const env = { ...process.env, MC68340_SAVE_COMPILED: scratch };
    execFileSync(process.execPath, [join(ROOT, '.scripts', 'rehearse.js'), launcher], { env });
    renameSync(scratch, compiled);
  }
  const notices = writeWhole(
    join(DIST, 'third-party-licences.txt'),
    licences(Object.keys(metafile.inputs)).join(''),
  );
  return [program, launcher, compiled, notices];
}

/** Gives the paths that it wrote. */
export function bundle() {
  return [...bundleLibrary(), ...bundleCommand()];
}

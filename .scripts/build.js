// Makes dist/: the command, the library and, unless given --no-types, the library's types.
import { readdirSync, rmSync, statSync } from 'node:fs';
import { join, resolve } from 'node:path';
import process from 'node:process';
import { bundle, DIST, ROOT, writeWhole } from './bundle.js';

async function emitTypes() {
  const { default: ts } = await import('typescript');
  const { config } = ts.readConfigFile(join(ROOT, 'tsconfig.json'), ts.sys.readFile);
  const program = ts.createProgram([join(ROOT, 'src', 'index.ts')], {
    ...ts.parseJsonConfigFileContent(config, ts.sys, ROOT).options,
    noEmit: false,
    noCheck: true,
    declaration: true,
    emitDeclarationOnly: true,
    outDir: join(DIST, 'types'),
  });
  const written = [];
  const { diagnostics } = program.emit(undefined, (path, text) =>
    written.push(writeWhole(resolve(path), text)),
  );
  if (diagnostics.length > 0) throw new Error(ts.formatDiagnostics(diagnostics, ts.createCompilerHost({})));
  return written;
}

const written = bundle();
if (!process.argv.includes('--no-types')) {
  const wanted = new Set([...written, ...(await emitTypes())]);
  for (const path of readdirSync(DIST, { recursive: true }).map((name) => join(DIST, name))) {
    if (!wanted.has(path) && statSync(path, { throwIfNoEntry: false })?.isFile())
      rmSync(path, { force: true });
  }
}

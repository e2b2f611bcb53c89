// Makes dist/: the command, the library and, unless given --no-types, the library's types.
import { readdirSync, rmSync, statSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import process from 'node:process';
import { bundle, DIST, ROOT, writeWhole } from './bundle.js';

/** Declares the library and the modules that its declarations name. */
async function emitTypes() {
  const { default: ts } = await import('typescript');
  const { config } = ts.readConfigFile(join(ROOT, 'tsconfig.json'), ts.sys.readFile);
  const sources = new Set([join(ROOT, 'src', 'index.ts')]);
  const program = ts.createProgram([...sources], {
    ...ts.parseJsonConfigFileContent(config, ts.sys, ROOT).options,
    noEmit: false,
    noCheck: true,
    declaration: true,
    // What is marked internal would bring in the whole debugger, and with it a need for Node's types.
    stripInternal: true,
    emitDeclarationOnly: true,
    outDir: join(DIST, 'types'),
  });
  const written = [];
  for (const source of sources) {
    const { diagnostics } = program.emit(program.getSourceFile(source), (path, text) => {
      written.push(writeWhole(resolve(path), text));
      for (const { fileName } of ts.preProcessFile(text).importedFiles) {
        if (fileName.startsWith('.')) sources.add(resolve(dirname(source), fileName));
      }
    });
    if (diagnostics.length > 0) throw new Error(ts.formatDiagnostics(diagnostics, ts.createCompilerHost({})));
  }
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

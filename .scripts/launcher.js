#!/usr/bin/env node
// Becomes dist/cli/main.js. Compiling the program is half of its start-up, so the build saves V8's compiled form.
// A Node that cannot use that form compiles the source as usual.
import { createRequire } from 'node:module';

// Importing Node's modules would load every part of each.
const require = createRequire(import.meta.url);
const { existsSync, readFileSync, writeFileSync } = require('node:fs');
const process = require('node:process');
const { Script } = require('node:vm');

const filename = require.resolve('./PROGRAM');
const cachedData = existsSync(`${filename}.v8`) ? readFileSync(`${filename}.v8`) : undefined;
const script = new Script(readFileSync(filename, 'utf8'), { filename, cachedData });

const saveTo = process.env.MC68340_SAVE_COMPILED;
if (saveTo) {
  // V8 would refuse a form that was saved under other flags than it starts with.
  require('node:v8').setFlagsFromString = () => {};
  process.on('exit', () => writeFileSync(saveTo, script.createCachedData()));
}

script.runInThisContext()(require, import.meta.url);

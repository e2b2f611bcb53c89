import { mkdirSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { serveLoop } from '../gdb/in-process.ts';
import { fuzzOptions } from '../support/fuzz.ts';
import { hexOf, packet } from '../support/rsp.ts';
import { scratchFolder } from '../support/server.ts';

const ODD_WORDS = [
  '0',
  '1',
  '7',
  '$1000',
  '0xffffffff',
  '9'.repeat(30),
  '-1',
  '""',
  '"',
  '.',
  '../out',
  'PA0',
  '__proto__',
];

test('any monitor command succeeds or explains itself, and writes only in its folder', async () => {
  const parent = scratchFolder();
  const folder = join(parent, 'allowed');
  mkdirSync(folder);
  const { rsp, warnings, target } = await serveLoop({ folder });
  // Each command is tried with the words of its own usage, so that new commands are covered as they come.
  const lines = (await rsp.monitor('help')).trim().split('\n');
  const commands = lines.map((line) => {
    const [name, ...own] = line
      .trim()
      .split(/ {2,}/)[0]
      .match(/[\w-]+/g)!;
    const word = fc.oneof(
      fc.constantFrom(name, ...own),
      fc.constantFrom(...ODD_WORDS),
      fc.string({ unit: 'binary' }),
    );
    return fc.array(word, { maxLength: 3 }).map((words) => [name, ...words].join(' '));
  });
  await fc.assert(
    fc.asyncProperty(fc.oneof(...commands), async (line) => {
      const before = rsp.console.length;
      // Ctrl-C cuts a long delay short.
      rsp.write(`${packet(`qRcmd,${hexOf(line)}`)}\x03`);
      const reply = await rsp.reply();
      expect(reply === 'OK' || (reply === 'E01' && rsp.console.length > before)).toBe(true);
      expect(warnings).toEqual([]);
      target.halt();
    }),
    fuzzOptions(300),
  );
  expect(readdirSync(parent)).toEqual(['allowed']);
});

/** The BDM wire, BDM scripts and the JTAG wire. */
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { parseStatement } from '../../src/bdm/mnemonics.ts';
import { answer } from '../../src/bdm/wire.ts';
import { RemoteBitbang } from '../../src/cli/remote-bitbang.ts';
import { BdmConsole, Debugger } from '../../src/debug/index.ts';
import { UserError } from '../../src/errors.ts';
import { LineSplitter } from '../../src/line-splitter.ts';
import { smallBoard } from '../debug/support.ts';
import { fuzzOptions } from '../support/fuzz.ts';

const { signal } = new AbortController();

function machine(): Debugger {
  const target = new Debugger(smallBoard(), { historyBytes: 1 << 20 });
  target.freeRunning = false;
  return target;
}

const words = (word: fc.Arbitrary<string>, maxLength: number) =>
  fc.array(word, { maxLength }).map((list) => list.join(' '));
const junk = fc.string({ unit: 'binary-ascii', maxLength: 12 }).filter((text) => !/[\r\n]/.test(text));

test('lines are the same wherever the chunks end, and never longer than one past the limit', () => {
  const chunks = fc.array(fc.string({ unit: fc.constantFrom('a', 'b', '\r', '\n') }));
  fc.assert(
    fc.property(chunks, fc.integer({ min: 1, max: 6 }), (parts, limit) => {
      const splitter = new LineSplitter(limit);
      const lines = [...parts.flatMap((part) => [...splitter.push(part)]), ...splitter.end()];
      const expected = parts.join('').split(/\r\n|\r|\n/);
      if (expected.at(-1) === '') expected.pop();
      expect(lines).toEqual(expected.map((line) => line.slice(0, limit + 1)));
    }),
    fuzzOptions(500),
  );
});

test('the BDM wire answers any line with one well-formed line, and a reset always recovers it', () => {
  const opcodes = '0000 0400 0800 0C00 1800 1840 1880 1900 1940 1980 1C40 1D80 2080 218F 2480 248B 248F 2588';
  const word = fc.oneof(
    fc.constantFrom(...opcodes.split(' '), '0003', 'FF00', 'FFFF', '0007'),
    fc.nat(0xffff).map((value) => value.toString(16)),
  );
  const line = fc.oneof(
    words(word, 12),
    fc.constantFrom('halt', 'step', 'reset-halt', 'reset-run', 'status'),
    junk,
  );
  const target = machine();
  fc.assert(
    fc.property(fc.array(line, { maxLength: 20 }), (lines) => {
      target.restart();
      for (const text of lines) {
        const frames = text.trim().split(/\s+/).length;
        const responses = `([01][0-9A-F]{4} ){${frames - 1}}[01][0-9A-F]{4}`;
        expect(answer(target.bdmPort, text)).toMatch(
          new RegExp(`^(frozen|running|error: [ -~]+|${responses})$`),
        );
      }
      expect(answer(target.bdmPort, 'reset-halt')).toBe('frozen');
      expect(answer(target.bdmPort, '2081 89AB CDEF 2181 0 0')).toBe('0FFFF 10000 10000 0FFFF 089AB 0CDEF');
    }),
    fuzzOptions(200),
  );
});

test('any line of a BDM script runs, or is refused with one line', async () => {
  const names =
    'RDREG WAREG RSREG WSREG READ.L READ WRITE.B WRITE.L DUMP.W FILL.L FILL.X GO CALL RST HALT STEP FRAMES 2180';
  const operands = 'D0 a7 SR DFC RPC ATEMP 0 1 7 -1 $3E 0x100 %101 #5 1.5 010 $100000000 on ; , constructor';
  const operand = fc.oneof(
    { weight: 9, arbitrary: fc.constantFrom(...operands.split(' ')) },
    junk.filter((text) => !/\d/.test(text)),
  );
  const line = fc.tuple(fc.constantFrom(...names.split(' '), 'reset-run', ''), words(operand, 2));
  const target = machine();
  await fc.assert(
    fc.asyncProperty(fc.array(line, { maxLength: 30 }), async (lines) => {
      target.restart();
      const console = new BdmConsole(target, { print() {} });
      for (const parts of lines) {
        try {
          const statement = console.parse(parts.join(' '));
          if (statement) await console.execute(statement, signal);
        } catch (error) {
          if (!(error instanceof UserError)) throw error;
          expect(error.message).toMatch(/^[ -~]+$/);
        }
      }
    }),
    fuzzOptions(200),
  );
});

test('a number means the same however it is spelled, spaced or commented', () => {
  const spellings = [
    (n: number) => `${n}`,
    (n: number) => `${n | 0}`,
    (n: number) => `#$${n.toString(16)}`,
    (n: number) => `0X${n.toString(16).toUpperCase().padStart(8, '0')}`,
    (n: number) => `%${n.toString(2)}`,
  ];
  const parts = [
    fc.constantFrom('WDREG D5', '\twdreg\t%d5'),
    fc.constantFrom(',', ' ', ' , ', '\u00a0'),
    fc.constantFrom('', ' ; 1, 2', '# 3', ' // "x"', '\x1a'),
  ] as const;
  fc.assert(
    fc.property(
      fc.nat(0xffffffff),
      fc.constantFrom(...spellings),
      ...parts,
      (value, spell, start, gap, end) => {
        const statement = parseStatement(start + gap + spell(value) + end, () => undefined);
        expect(statement).toEqual({ kind: 'writeRegister', opcode: 0x2085, value });
      },
    ),
    fuzzOptions(300),
  );
});

test('the JTAG wire answers each R with a bit, and after any client the next finds the bypass register', () => {
  const commands = fc.string({ unit: fc.constantFrom(...'0123456704042626RRrstuBbZ\n\xff'), size: 'large' });
  const target = machine();
  fc.assert(
    fc.property(commands, fc.array(fc.nat(1), { maxLength: 20 }), (text, bits) => {
      const first = new RemoteBitbang(target);
      expect(first.receive(text)).toMatch(new RegExp(`^[01]{${text.split('R').length - 1}}$`));
      first.close();
      // From Test-Logic-Reset to Shift-DR, where bits come back a clock late.
      const scan = `04260404${bits.map((bit) => `${bit}R${4 + bit}`).join('')}0R`;
      expect(new RemoteBitbang(target).receive(scan)).toBe(`0${bits.join('')}`);
    }),
    fuzzOptions(100),
  );
});

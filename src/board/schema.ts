/** The shape of a board file. Each message follows the name of its field, and says what would be right. */
import * as z from 'zod';
import { ALL_PIN_NAMES, type PinName } from '../chip/pins.ts';
import { MAX_MEMORY } from '../cpu/memory.ts';
import { parseFrequency, parseNumber } from './numbers.ts';

const MAX_ITEMS = 64;

type Issue = z.core.$ZodRawIssue;

function show(value: unknown): string {
  if (typeof value === 'object' && value !== null) return Array.isArray(value) ? 'a list' : 'an object';
  const text = typeof value === 'string' ? JSON.stringify(value) : String(value);
  return text.length > 40 ? `${text.slice(0, 37)}...` : text;
}

function complaint(input: unknown, wanted: string): string {
  return input === undefined ? `is missing; it must be ${wanted}` : `is ${show(input)}; it must be ${wanted}`;
}

const must = (wanted: string): { error: (issue: Issue) => string } => ({
  error: ({ input }) => complaint(input, wanted),
});

function oneOf(names: readonly unknown[]): string {
  const shown = names.map(show);
  return shown.length < 2 ? shown.join('') : `${shown.slice(0, -1).join(', ')} or ${shown.at(-1)}`;
}

function choice<const Values extends readonly string[]>(...values: Values): z.ZodLiteral<Values[number]> {
  return z.literal(values, must(oneOf(values)));
}

function object<Shape extends z.ZodRawShape>(shape: Shape): z.ZodObject<Shape, z.core.$strict> {
  const fields = Object.keys(shape).filter((name) => name !== '$schema');
  return z.strictObject(shape, {
    error: (issue) =>
      issue.code === 'unrecognized_keys'
        ? `has no field ${oneOf(issue.keys.slice(0, 4))}; use ${oneOf(fields)}`
        : complaint(issue.input, `an object in { }, with ${oneOf(fields)}`),
  });
}

function list<Item extends z.ZodType>(item: Item, wanted: string): z.ZodType<z.output<Item>[]> {
  return z.array(item, must(wanted)).max(MAX_ITEMS, `has more than ${MAX_ITEMS} entries, which is the limit`);
}

function number(wanted: string, accepts: (value: number) => boolean, parse = parseNumber): z.ZodType<number> {
  return z.union([z.number(), z.string()], must(wanted)).transform((written, context) => {
    const value = typeof written === 'string' ? parse(written) : written;
    if (Number.isInteger(value) && accepts(value)) return value;
    context.addIssue({ code: 'custom', message: complaint(written, wanted) });
    return z.NEVER;
  });
}

const between = (low: number, high: number): z.ZodType<number> =>
  number(`a whole number from ${low} to ${high}`, (value) => value >= low && value <= high);

const frequency = (example: string, low = 1000): z.ZodType<number> =>
  number(
    `a frequency from ${low} Hz to 100 MHz, such as ${example}`,
    (hz) => hz >= low && hz <= 1e8,
    parseFrequency,
  );

const PIN_HINT = 'the name of a pin, such as "PA0", "IRQ3", "TOUT1", "RxRDYA" or "DREQ1"';
const pin = z.enum(ALL_PIN_NAMES as [PinName, ...PinName[]], must(PIN_HINT));
const level = z.literal([0, 1, '0', '1'], must('0 or 1')).transform((written) => (Number(written) ? 1 : 0));
const text = (wanted: string): z.ZodString => z.string(must(wanted)).min(1, must(wanted));

const memory = object({
  name: text('a name of your choice, such as "boot"').optional().describe('What messages and maps call it'),
  type: choice('ram', 'rom', 'flash').describe('Firmware cannot write ROM or flash, but a debugger can'),
  size: number(
    'a multiple of 8 bytes up to 1G, such as "128K" or "0x20000"',
    (size) => size > 0 && size <= MAX_MEMORY && size % 8 === 0,
  ).describe('In bytes, such as "128K"'),
  chipSelect: between(0, 3).optional().describe('The chip select that enables it, from 0 to 3'),
  base: number(
    'a 32-bit address that is a multiple of 8, such as "0x60000"',
    (base) => base >= 0 && base < 2 ** 32 && base % 8 === 0,
  )
    .optional()
    .describe('Where board logic decodes it or, with a chip select, where the firmware will put it'),
  width: number('8 or 16', (width) => width === 8 || width === 16)
    .optional()
    .describe('Of its data bus: 8, or 16 by default'),
  waitStates: between(0, 255)
    .optional()
    .describe('The board gives its own DSACK, after this many wait states'),
  image: text('the path of a file')
    .optional()
    .describe('An ELF, S-record, Intel HEX or raw file, relative to this one'),
});

export const BOARD_SCHEMA = object({
  $schema: z.string(must('a path or a URL')).optional(),
  name: z.string(must('text')).optional().describe('For your own use'),
  description: z.string(must('text')).optional().describe('For your own use'),
  clock: object({
    mode: choice('crystal', 'external')
      .optional()
      .describe('A crystal for the synthesizer, or the system clock itself'),
    hz: frequency('32768 or "16 MHz"')
      .optional()
      .describe('The frequency on EXTAL; 32768 for a crystal by default'),
  }).optional(),
  serial: object({
    crystalHz: frequency('3686400').optional().describe('The frequency on X1; 3686400 by default'),
    sclkHz: frequency('1843200', 0).optional().describe('The frequency on SCLK; none by default'),
  }).optional(),
  timers: object({
    tin1Hz: frequency('"1 MHz"', 0).optional().describe('A free-running clock on TIN1'),
    tin2Hz: frequency('"1 MHz"', 0).optional().describe('A free-running clock on TIN2'),
  }).optional(),
  addressBits: between(16, 32)
    .optional()
    .describe('The address lines that board logic decodes; 24 leaves out A31-A24'),
  memory: list(memory, 'a list such as [{ "type": "ram", "size": "1M", "base": 0 }]'),
  pins: z
    .partialRecord(pin, level, {
      error: (issue) =>
        issue.code === 'invalid_type'
          ? complaint(issue.input, 'an object such as { "PA0": 0 }')
          : `needs ${PIN_HINT}`,
    })
    .optional()
    .describe(
      'Inputs that the board holds low or high. CTSA and CTSB are low unless given, and the rest high',
    ),
  wires: list(object({ from: pin, to: pin }), 'a list such as [{ "from": "RxRDYA", "to": "DREQ1" }]')
    .optional()
    .describe('Connections from one pin of the chip to another'),
}).meta({ title: 'mc68340-gdbserver board' });

export type BoardDescription = z.output<typeof BOARD_SCHEMA>;

import { Vector } from '../exception.ts';
import { allows, type Form, FORMS } from './forms.ts';
import { type Instruction, type Op, Second } from './instruction.ts';
import { ABSENT, type Fetch, Stream } from './stream.ts';

/** The longest instruction, in bytes. */
export const MAX_LENGTH = 14;

// prettier-ignore
const PRIVILEGED: ReadonlySet<Op> = new Set([
  'moveFromSr', 'moveToSr', 'andiSr', 'oriSr', 'eoriSr', 'moveFromUsp', 'moveToUsp',
  'movecFrom', 'movecTo', 'movesLoad', 'movesStore', 'rte', 'reset', 'stop', 'lpstop',
]);

const SIZE_FIELD = 0xc0;

const MATCHERS = FORMS.map((form) => {
  const bits = form.pattern.replaceAll(' ', '');
  const mask = parseInt(bits.replace(/[01]/g, '1').replace(/[a-z]/g, '0'), 2);
  return { form, mask, match: parseInt(bits.replace(/[a-z]/g, '0'), 2), sized: bits.includes('ss') };
});

/** For each first word, 1 + its place in FORMS, or UNDEFINED. Filled as words are met, to keep start-up short. */
const formNumbers = new Uint8Array(0x10000);
const UNDEFINED = 0xff;

function findForm(opcode: number): number {
  const index = MATCHERS.findIndex(
    ({ form, mask, match, sized }) =>
      (opcode & mask) === match &&
      !(sized && (opcode & SIZE_FIELD) === SIZE_FIELD) &&
      allows(form.modes, (opcode >> 3) & 7, opcode & 7),
  );
  return index + 1 || UNDEFINED;
}

function formOf(opcode: number): Form | undefined {
  const number = (formNumbers[opcode] ||= findForm(opcode));
  return number === UNDEFINED ? undefined : FORMS[number - 1];
}

const SHARED_NAMES = new Map<Op, Op>();

/** Some forms piece their name together. V8 compares such strings by their text, but property names by address. */
function shared(op: Op): Op {
  if (!SHARED_NAMES.has(op)) SHARED_NAMES.set(op, Object.keys({ [op]: 0 })[0] as Op);
  return SHARED_NAMES.get(op)!;
}

/** Some mnemonics depend on the second word. */
function mnemonicOf(form: Form, op: Op, extra: number): string {
  const sign = extra & Second.SIGNED ? 's' : 'u';
  if (op === 'tbl') return `tbl${sign}${extra & Second.UNROUNDED ? 'n' : ''}`;
  if (op === 'mulLong' || op === 'divLong') return form.mnemonic + sign;
  return op === 'chk2' || op === 'lpstop' ? op : form.mnemonic;
}

/** What the CPU32 lacks decodes as `illegal`, with the vector that it takes and the words read to tell. */
export function decode(fetch: Fetch, address: number): Instruction {
  const stream = new Stream(fetch, address);
  const { opcode } = stream;
  const form = formOf(opcode);
  const shape = form?.shape(stream);
  const length = (stream.at - address) | 0;
  const privileged = shape !== undefined && PRIVILEGED.has(shape[0]);
  if (form && shape && !stream.malformed) {
    const [op, size, src = ABSENT, dst = ABSENT, extra = 0] = shape;
    return {
      address,
      length,
      opcode,
      op: shared(op),
      mnemonic: mnemonicOf(form, op, extra),
      size,
      src,
      dst,
      extra,
      privileged,
    };
  }
  const line = opcode >> 12;
  const extra = line === 0xa ? Vector.lineA : line === 0xf ? Vector.lineF : Vector.illegalInstruction;
  const src = shape?.[2] ?? ABSENT;
  return {
    address,
    length,
    opcode,
    op: 'illegal',
    mnemonic: 'illegal',
    size: 2,
    src,
    dst: ABSENT,
    extra,
    privileged,
  };
}

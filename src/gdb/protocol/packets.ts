/** The grammar of every packet that the server knows. Handlers see only the typed results. */
import { Fields, PacketError } from './fields.ts';
import { TRACE_GRAMMAR } from './trace-packets.ts';

export interface Range {
  readonly address: number;
  readonly length: number;
}

export type Resume =
  | { readonly action: 'continue' | 'step'; readonly address?: number }
  | { readonly action: 'range'; readonly start: number; readonly end: number };

const POINT_TYPES = ['software', 'hardware', 'write', 'read', 'access'] as const;

/** A breakpoint or watchpoint. `type` is undefined for one that the protocol may add later. */
export interface Point extends Range {
  readonly type: (typeof POINT_TYPES)[number] | undefined;
}

export interface PointWithActions extends Point {
  readonly conditions: readonly Uint8Array[];
  readonly commands: readonly Uint8Array[];
}

const none = (): void => {};
const ignored = (fields: Fields): void => void fields.rest();

function range(fields: Fields): Range {
  return { address: fields.address(), length: fields.after(',').number() };
}

function write(fields: Fields, decode: (fields: Fields) => Buffer): { address: number; data: Buffer } {
  const { address, length } = range(fields);
  const data = decode(fields.after(':'));
  if (data.length !== length) throw new PacketError('data does not have the stated length');
  return { address, data };
}

function point(fields: Fields): Point {
  return { type: POINT_TYPES[fields.number()], ...range(fields.after(',')) };
}

/** GDB puts nothing between one expression and the next; its manual shows a semicolon. */
function expressions(fields: Fields): Uint8Array[] {
  const list: Uint8Array[] = [];
  while (fields.skip('X') || fields.skip(';X')) list.push(fields.bytecode());
  return list;
}

function pointWithActions(fields: Fields): PointWithActions {
  const place = point(fields);
  const conditions = expressions(fields);
  // The flag asks that commands outlive the connection, and no client's breakpoints do.
  if (fields.skip(';cmds:')) fields.after(fields.skip('0') ? ',' : '1,');
  return { ...place, conditions, commands: expressions(fields) };
}

function resumeAt(action: 'continue' | 'step', withSignal: boolean): (fields: Fields) => Resume {
  return (fields) => {
    if (withSignal) fields.number();
    if (withSignal && !fields.atEnd) fields.after(';');
    return { action, address: fields.atEnd ? undefined : fields.address() };
  };
}

/** There is one thread, so the leftmost action is the one that applies. */
function vCont(fields: Fields): Resume {
  const letter = fields.after(';').oneOf('c', 'C', 's', 'S', 'r');
  const resume: Resume =
    letter === 'r'
      ? { action: 'range', start: fields.address(), end: fields.after(',').address() }
      : { action: letter.toLowerCase() === 'c' ? 'continue' : 'step' };
  fields.rest();
  return resume;
}

function transfer(fields: Fields): { annex: string; offset: number; length: number } {
  const annex = fields.after(':').until(':');
  return { annex, offset: fields.after(':').number(), length: fields.after(',').number() };
}

function fileReply(fields: Fields): { result: number; errno: number; interrupted: boolean } {
  const result = fields.signed();
  const errno = fields.skip(',') ? fields.number() : 0;
  const interrupted = fields.skip(',C');
  fields.rest();
  return { result, errno, interrupted };
}

const GRAMMAR = {
  '!': none,
  '?': none,
  bc: none,
  bs: none,
  c: resumeAt('continue', false),
  C: resumeAt('continue', true),
  D: ignored,
  F: fileReply,
  g: none,
  G: (fields) => fields.hexBytes(),
  H: ignored,
  k: none,
  m: range,
  M: (fields) => write(fields, (data) => data.hexBytes()),
  p: (fields) => fields.number(),
  P: (fields) => ({ register: fields.number(), value: fields.after('=').hexBytes() }),
  qAttached: ignored,
  qC: none,
  qCRC: (fields) => range(fields.after(':')),
  qfThreadInfo: none,
  qRcmd: (fields) => fields.after(',').hexText(),
  'qSearch:memory': (fields) => ({
    address: fields.after(':').address(),
    length: fields.after(';').number(),
    pattern: fields.after(';').binary(),
  }),
  qsThreadInfo: none,
  // IDA sends no colon.
  qSupported: (fields) => (fields.skip(':') ? fields.rest().split(';') : []),
  qSymbol: ignored,
  'qXfer:exec-file:read': transfer,
  'qXfer:features:read': transfer,
  'qXfer:memory-map:read': transfer,
  'qXfer:traceframe-info:read': transfer,
  QStartNoAckMode: none,
  R: ignored,
  s: resumeAt('step', false),
  S: resumeAt('step', true),
  T: ignored,
  vAttach: ignored,
  vCont,
  'vCont?': none,
  vCtrlC: none,
  'vFile:close': (fields) => fields.after(':').number(),
  'vFile:fstat': (fields) => fields.after(':').number(),
  'vFile:open': (fields) => ({
    name: fields.after(':').hexText(),
    flags: fields.after(',').number(),
    mode: fields.after(',').number(),
  }),
  'vFile:pread': (fields) => ({
    descriptor: fields.after(':').number(),
    length: fields.after(',').number(),
    offset: fields.after(',').number(),
  }),
  vFlashDone: none,
  vFlashErase: (fields) => range(fields.after(':')),
  vFlashWrite: (fields) => ({ address: fields.after(':').address(), data: fields.after(':').binary() }),
  vKill: ignored,
  vRun: ignored,
  x: range,
  X: (fields) => write(fields, (data) => data.binary()),
  z: point,
  Z: pointWithActions,
  ...TRACE_GRAMMAR,
} satisfies Record<string, (fields: Fields) => unknown>;

export type PacketName = keyof typeof GRAMMAR;
export type Arguments<Name extends PacketName> = ReturnType<(typeof GRAMMAR)[Name]>;
type Packet = { [Name in PacketName]: { name: Name; args: Arguments<Name> } }[PacketName];

const LONGEST_NAME = 32;

/** Most packets are named by one letter. Those from b, q, Q and v have one or more whole words. */
function nameOf(payload: Buffer): PacketName | undefined {
  const known = (name: string): name is PacketName => Object.hasOwn(GRAMMAR, name);
  const letter = String.fromCharCode(payload[0]);
  if (known(letter)) return letter;
  const head = payload.toString('latin1', 0, LONGEST_NAME);
  for (const { index } of head.matchAll(/[:,;]|$/g)) {
    const name = head.slice(0, index);
    if (known(name)) return name;
  }
  return undefined;
}

/** Gives undefined for a packet that the server does not know, and throws PacketError for a malformed one. */
export function parsePacket(payload: Buffer): Packet | undefined {
  const name = nameOf(payload);
  if (name === undefined) return undefined;
  const fields = new Fields(payload, name.length);
  const args = GRAMMAR[name](fields);
  if (!fields.atEnd) throw new PacketError('unexpected text at the end');
  return { name, args } as Packet;
}

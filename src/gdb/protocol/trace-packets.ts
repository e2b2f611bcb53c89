/** The grammar of the tracepoint packets. */
import { type Fields, PacketError } from './fields.ts';

/** A tracepoint with several locations comes once for each, under one number. */
export interface TracepointId {
  readonly number: number;
  readonly address: number;
}

export interface TracepointDefinition extends TracepointId {
  readonly enabled: boolean;
  readonly stepCount: number;
  readonly passCount: number;
  readonly condition: Uint8Array | undefined;
}

export type TraceAction =
  /** All are collected, whichever the mask names. */
  | { readonly kind: 'registers'; readonly mask: string }
  /** `offset` is from the value of register `base`, or else from 0. */
  | { readonly kind: 'memory'; readonly base?: number; readonly offset: number; readonly length: number }
  | { readonly kind: 'expression'; readonly code: Uint8Array };

export interface TracepointActions extends TracepointId {
  /** These and all later actions are for `while-stepping`. */
  readonly stepping: boolean;
  readonly actions: readonly TraceAction[];
}

export type FrameQuery =
  | { readonly by: 'index'; readonly index: number }
  | { readonly by: 'tracepoint'; readonly number: number }
  | { readonly by: 'range' | 'outside'; readonly start: number; readonly end: number };

export type TraceNotes = Partial<Record<'user' | 'notes' | 'tstop', string>>;

const none = (): void => {};

/** GDB writes -1 with a sign in some places and as 32 or 64 bits in others. */
function int32(fields: Fields): number {
  return Number(BigInt.asIntN(32, fields.wide()));
}

function id(fields: Fields): TracepointId {
  return { number: fields.number(), address: fields.after(':').address() };
}

function action(fields: Fields): TraceAction {
  switch (fields.oneOf('R', 'M', 'X')) {
    case 'R':
      return { kind: 'registers', mask: fields.digits() };
    case 'M': {
      const base = int32(fields);
      const offset = int32(fields.after(','));
      return {
        kind: 'memory',
        base: base < 0 ? undefined : base,
        offset,
        length: fields.after(',').number(),
      };
    }
    case 'X':
      return { kind: 'expression', code: fields.bytecode() };
  }
}

function definition(fields: Fields): TracepointDefinition | TracepointActions {
  if (fields.after(':').skip('-')) {
    const place = id(fields);
    const actions: TraceAction[] = [];
    const stepping = fields.after(':').skip('S');
    while (!fields.atEnd && !fields.skip('-')) actions.push(action(fields));
    return { ...place, stepping, actions };
  }
  const tracepoint = {
    ...id(fields),
    enabled: fields.after(':').oneOf('E', 'D') === 'E',
    stepCount: fields.after(':').number(),
    passCount: fields.after(':').number(),
    condition: fields.skip(':X') ? fields.bytecode() : undefined,
  };
  fields.skip('-');
  return tracepoint;
}

function frameQuery(fields: Fields): FrameQuery {
  fields.after(':');
  if (fields.skip('tdp:')) return { by: 'tracepoint', number: fields.number() };
  if (fields.skip('pc:')) {
    const pc = fields.address();
    return { by: 'range', start: pc, end: pc };
  }
  for (const by of ['range', 'outside'] as const) {
    if (fields.skip(`${by}:`)) return { by, start: fields.address(), end: fields.after(':').address() };
  }
  return { by: 'index', index: int32(fields) };
}

function notes(fields: Fields): TraceNotes {
  const given: TraceNotes = {};
  fields.after(':');
  while (!fields.atEnd) {
    const key = fields.oneOf('user', 'notes', 'tstop');
    given[key] = fields.after(':').hexText();
    fields.skip(';');
  }
  return given;
}

function readOnlyRanges(fields: Fields): { start: number; end: number }[] {
  const ranges = [];
  while (fields.skip(':')) ranges.push({ start: fields.address(), end: fields.after(',').number() });
  return ranges;
}

function source(fields: Fields): TracepointId & { type: string; text: string } {
  const place = id(fields.after(':'));
  const type = fields.after(':').oneOf('at', 'cond', 'cmd');
  if (fields.after(':').number() !== 0) throw new PacketError('a source line must come whole');
  fields.after(':').number();
  return { ...place, type, text: fields.after(':').hexText() };
}

export const TRACE_GRAMMAR = {
  qTBuffer: (fields) => ({ offset: fields.after(':').number(), length: fields.after(',').number() }),
  qTfP: none,
  qTfV: none,
  qTP: (fields) => id(fields.after(':')),
  qTsP: none,
  qTStatus: none,
  qTsV: none,
  qTV: (fields) => fields.after(':').number(),
  'QTBuffer:circular': (fields) => fields.after(':').number() !== 0,
  'QTBuffer:size': (fields) => fields.after(':').signed(),
  QTDisable: (fields) => id(fields.after(':')),
  QTDP: definition,
  QTDPsrc: source,
  QTDV: (fields) => ({
    number: fields.after(':').number(),
    initial: fields.after(':').wide(),
    builtin: fields.after(':').number() !== 0,
    name: fields.after(':').hexText(),
  }),
  QTEnable: (fields) => id(fields.after(':')),
  QTFrame: frameQuery,
  QTinit: none,
  QTNotes: notes,
  QTro: readOnlyRanges,
  QTSave: (fields) => fields.after(':').hexText(),
  QTStart: none,
  QTStop: none,
} satisfies Record<string, (fields: Fields) => unknown>;

/** An instruction made ready to run, with what has been seen of it so far. The translator builds on that record. */
import { NO_VIEW, type View } from './address-map.ts';
import { SUPERVISOR_DATA, SUPERVISOR_PROGRAM, type Size, USER_DATA, USER_PROGRAM } from './bus.ts';
import type { Core } from './core.ts';
import { type Instruction, Kind, type Op, type Operand, Reg } from './decoder/instruction.ts';
import { ABSENT, register } from './decoder/stream.ts';
import { type Cost, costsOf } from './timing.ts';
import type { Entry, Region } from './translator/regions.ts';

/** Gives the outcome's cost if that is not the usual one. */
export type Handler = (core: Core, instruction: Prepared) => Cost | void;

/** What, beside its address, decides how an instruction is prepared. */
export const enum Context {
  LOOP = 1,
  SUPERVISOR = 2,
}

const MAX_VIEWS = 3;
const MAX_TARGETS = 256;
const NO_VIEWS: readonly View[] = [];

/** An operand, and where its accesses have gone. */
export class Site implements Operand {
  readonly kind: Kind;
  readonly base: number;
  readonly value: number;
  readonly index: number;
  readonly longIndex: boolean;
  readonly scale: number;
  readonly program: boolean;
  readonly fullWords: number;
  readonly step: number;
  /** The memory that it last reached, and the first few that it ever did. */
  view = NO_VIEW;
  views = NO_VIEWS;
  /** It has read an on-chip register with `CpuBus.poll`. */
  polled = false;

  constructor(
    operand: Operand,
    public fc: number,
  ) {
    this.kind = operand.kind;
    this.base = operand.base;
    this.value = operand.value;
    this.index = operand.index;
    this.longIndex = operand.longIndex;
    this.scale = operand.scale;
    this.program = operand.program;
    this.fullWords = operand.fullWords;
    this.step = operand.step;
  }

  /** MOVES picks its address space as it runs. */
  moveTo(fc: number): void {
    if (fc !== this.fc) this.view = NO_VIEW;
    this.fc = fc;
  }

  reach(view: View): void {
    this.view = view;
    if (this.views.length < MAX_VIEWS && !this.views.includes(view)) this.views = [...this.views, view];
  }
}

/** For accesses that no addressing mode describes. */
export function bareSite(fc: number): Site {
  return new Site(ABSENT, fc);
}

const NO_SITE = bareSite(0);
const REGISTER_SITES = Array.from({ length: Reg.NONE }, (_, number) => new Site(register(number), 0));

const USES_STACK: ReadonlySet<Op> = new Set(['pea', 'link', 'unlk', 'bsr', 'jsr', 'rts', 'rtr', 'rte']);

export function programSpace(context: number): number {
  return context & Context.SUPERVISOR ? SUPERVISOR_PROGRAM : USER_PROGRAM;
}

function siteOf(operand: Operand, data: number, program: number): Site {
  if (operand === ABSENT) return NO_SITE;
  if (operand.kind === Kind.Register) return REGISTER_SITES[operand.base];
  return new Site(operand, operand.program ? program : data);
}

export class Prepared implements Instruction {
  readonly address: number;
  readonly length: number;
  readonly next: number;
  readonly opcode: number;
  readonly op: Op;
  readonly mnemonic: string;
  readonly size: Size;
  readonly src: Site;
  readonly dst: Site;
  readonly stack: Site;
  readonly extra: number;
  readonly privileged: boolean;
  readonly usual: Cost;
  readonly taken: Cost;
  readonly expired: Cost;
  readonly execute: Handler;

  /** The interpreter looks up from its loop when `runs` reaches `alarm`. */
  runs = 0;
  alarm = 0;
  breakpoint = false;
  /** Where a computed jump or call has gone. */
  targets: number[] | null = null;
  private lastTarget = -1;
  /** The translator's notes: where it can be entered here, the regions that hold it, and its claims on either. */
  entry: Entry | null = null;
  regions: Region[] | null = null;
  arrivals = 0;
  strikes = 0;

  constructor(
    decoded: Instruction,
    readonly context: number,
    /** The memory that it lies in, or NO_VIEW. */
    readonly view: View,
    fetchClocks: number,
    handlers: Readonly<Record<Op, Handler>>,
  ) {
    const supervisor = (context & Context.SUPERVISOR) !== 0;
    const instruction: Instruction =
      decoded.privileged && !supervisor ? { ...decoded, op: 'privileged' } : decoded;
    const data = supervisor ? SUPERVISOR_DATA : USER_DATA;
    this.address = instruction.address;
    this.length = instruction.length;
    this.next = (instruction.address + instruction.length) | 0;
    this.opcode = instruction.opcode;
    this.op = instruction.op;
    this.mnemonic = instruction.mnemonic;
    this.size = instruction.size;
    this.src = siteOf(instruction.src, data, programSpace(context));
    this.dst = siteOf(instruction.dst, data, programSpace(context));
    this.stack = USES_STACK.has(instruction.op) ? bareSite(data) : NO_SITE;
    this.extra = instruction.extra;
    this.privileged = instruction.privileged;
    const costs = costsOf(instruction, fetchClocks, (context & Context.LOOP) !== 0);
    this.usual = costs.usual;
    this.taken = costs.taken;
    this.expired = costs.expired;
    this.execute = handlers[instruction.op];
  }

  noteTarget(target: number): void {
    if (target === this.lastTarget) return;
    this.lastTarget = target;
    const targets = (this.targets ??= []);
    if (targets.length < MAX_TARGETS && !targets.includes(target)) targets.push(target);
  }
}

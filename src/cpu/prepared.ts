/** An instruction made ready to run, with what has been seen of it so far. The fast paths build on that. */
import { spare, truncate } from './access.ts';
import type { View } from './address-map.ts';
import { SUPERVISOR_DATA, type Size, USER_DATA } from './bus.ts';
import { Context, programSpace } from './core.ts';
import { type Instruction, inMemory, Kind, type Op, type Operand, Reg } from './decoder/instruction.ts';
import { ABSENT, register, stackOperand } from './decoder/stream.ts';
import { type Plan, Stage, Use } from './plan.ts';
import { bareSite, Site } from './site.ts';
import { type Cost, type Costs, costsOf } from './timing.ts';
import type { Entry, Region } from './translator/regions.ts';
import { traitsOf } from './translator/traits.ts';

const MAX_TARGETS = 256;

const NO_SITE = bareSite(0);
const REGISTER_SITES = Array.from({ length: Reg.NONE }, (_, number) => new Site(register(number), 0));

const MOST_QUICK = 128;
/** Sites are the bulk of a prepared instruction, so those that never reach memory are shared where they can be. */
const QUICK_SITES: Site[] = new Array<Site>(2 * MOST_QUICK + 1);

function siteOf(operand: Operand, data: number, program: number): Site {
  if (operand === ABSENT) return NO_SITE;
  if (operand.kind === Kind.Register) return REGISTER_SITES[operand.base];
  if (operand.kind === Kind.Quick && Math.abs(operand.value) <= MOST_QUICK)
    return (QUICK_SITES[operand.value + MOST_QUICK] ??= new Site(operand, 0));
  return new Site(operand, operand.program ? program : data);
}

function stackSite({ handle, stack }: Plan, { src }: Instruction, fc: number): Site {
  if (stack === Use.None) return NO_SITE;
  if (handle) return bareSite(fc);
  return new Site(
    stack === Use.Write
      ? stackOperand(Kind.PreDecrement, -4)
      : stackOperand(Kind.PostIncrement, 4 + src.value),
    fc,
  );
}

function stagesOf(plan: Plan, from: Site, to: Site): number {
  const source = plan.stack === Use.Read ? Use.Read : plan.src;
  const destination = plan.stack === Use.Write ? Use.Write : plan.dst;
  let stages = inMemory(from) && source === Use.Read ? Stage.READ_SOURCE : 0;
  if (to.kind === Kind.Register && destination & Use.Write) stages |= Stage.WRITE_REGISTER;
  if (!inMemory(to)) return stages;
  if (destination & Use.Read) stages |= Stage.READ_DESTINATION;
  return stages | (destination & Use.Write ? Stage.WRITE_MEMORY : 0);
}

/** What there is to know of only a few instructions. */
class Notes {
  /** How often its breakpoint has been asked and has let it run. */
  passes = 0;
  /** A call has come here. */
  called = false;
  /** Where a computed jump or call has gone. */
  targets: number[] | null = null;
  lastTarget = -1;
  /** How often control has come here from outside its regions and found no entry. */
  arrivals = 0;
  /** Translations of it that failed or were overwritten. Each doubles the wait for the next. */
  strikes = 0;
  /** A range check that it shares keeps failing, perhaps for an access on a path that is not taken. */
  strays = false;
}

const NO_NOTES = new Notes();

/** Every field counts: moving these out of V8's nursery is much of the time that a large program takes to start. */
export class Prepared {
  /** These are as in `Instruction`. */
  readonly address: number;
  readonly opcode: number;
  readonly op: Op;
  readonly size: Size;
  readonly src: Site;
  readonly dst: Site;
  readonly extra: number;

  readonly next: number;
  readonly stack: Site;
  readonly usual: Cost;
  private readonly costs: Costs;
  readonly plan: Plan;
  readonly stages: number;
  readonly traits: number;
  /** The operands that go through the stages. */
  readonly from: Site;
  readonly to: Site;
  /** The bits of a register that a result replaces. */
  readonly writeMask: number;

  /** The host address of its record, or 0 if it is not in the code cache. */
  record = 0;
  /** Whether the shortcut loop can run that record, and the memories that it was written for. */
  shortcut = false;
  bakedFrom: View | null = null;
  bakedTo: View | null = null;
  /** See `Records.runs`. */
  runsAtAlarm = 0;
  breakpoint = false;
  /** The way into a region here, and all the regions that hold it. */
  entry: Entry | null = null;
  regions: readonly Region[] | null = null;
  /** To change them, use `ownNotes`. */
  notes: Readonly<Notes> = NO_NOTES;
  /** See `Selection`. */
  place = 0;

  constructor(
    decoded: Instruction,
    public context: number,
    /** The memory that it lies in, or NO_VIEW. */
    readonly view: View,
    fetchClocks: number,
    plans: Readonly<Record<Op, Plan>>,
  ) {
    const supervisor = (context & Context.SUPERVISOR) !== 0;
    const instruction: Instruction =
      decoded.privileged && !supervisor ? { ...decoded, op: 'privileged' } : decoded;
    const data = supervisor ? SUPERVISOR_DATA : USER_DATA;
    const plan = (this.plan = plans[instruction.op]);
    this.address = instruction.address;
    this.next = (instruction.address + instruction.length) | 0;
    this.opcode = instruction.opcode;
    this.op = instruction.op;
    this.src = siteOf(instruction.src, data, programSpace(context));
    this.dst = siteOf(instruction.dst, data, programSpace(context));
    this.stack = stackSite(plan, instruction, data);
    this.extra = instruction.extra;
    this.costs = costsOf(instruction, fetchClocks, (context & Context.LOOP) !== 0);
    this.usual = this.costs.usual;

    this.size = plan.operate && plan.stack !== Use.None ? 4 : instruction.size;
    this.from = plan.stack === Use.Read ? this.stack : this.src;
    this.to = plan.stack === Use.Write ? this.stack : this.dst;
    this.stages = stagesOf(plan, this.from, this.to);
    this.traits = traitsOf(instruction, plan);
    this.writeMask = this.to.kind === Kind.Register && this.to.base >= Reg.A0 ? -1 : truncate(-1, this.size);
  }

  get length(): number {
    return (this.next - this.address) | 0;
  }

  /** The size's distance from 32 bits. */
  get spare(): number {
    return spare(this.size);
  }

  get taken(): Cost {
    return this.costs.taken;
  }

  get expired(): Cost {
    return this.costs.expired;
  }

  get ownNotes(): Notes {
    return this.notes === NO_NOTES ? (this.notes = new Notes()) : this.notes;
  }

  noteTarget(target: number): void {
    if (target === this.notes.lastTarget) return;
    const notes = this.ownNotes;
    notes.lastTarget = target;
    const targets = (notes.targets ??= []);
    if (targets.length < MAX_TARGETS && !targets.includes(target)) targets.push(target);
  }

  /** Makes sure that no look-up finds it again, and that it is not baked if it is in the middle of running. */
  retire(): void {
    this.context = -1;
    this.record = 0;
  }
}

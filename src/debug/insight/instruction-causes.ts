/** Why an instruction raised an exception of its own. */
import { SR } from '../../cpu/core.ts';
import { inMemory, Kind, type Operand, Reg } from '../../cpu/decoder/instruction.ts';
import { Vector } from '../../cpu/exception.ts';
import { Frame } from '../../cpu/processing.ts';
import { hex } from '../../hex.ts';
import { lastCall } from './flow.ts';
import { type Foreign, identifyForeign } from './foreign.ts';
import { type Incident, readFrame } from './frames.ts';
import { instructionAt, liveWords, operandAddress, place, type Scene, symbolAt } from './scene.ts';
import { isTrap } from './wording.ts';

const ILLEGAL = 0x4afc;
/** Such as __udivdi3, __adddf3, __floatsidf and __clzsi2. */
const LIBGCC = /^__[a-z_]+(si|di|sf|df|xf|sc|dc)\d?$/;
/** How far from the stack pointer a frame is sought that RTE should have found. */
const MAX_IMBALANCE = 64;

const TRAP_USES: Readonly<Partial<Record<number, string>>> = {
  0: 'Linux system calls use it: was a Linux C library linked in?',
  7: 'GCC emits it for __builtin_trap, and where it can prove that a pointer is null or a divisor is zero.',
  15: 'Programs for CPU32Bug and other ROM monitors use it for system calls.',
};

function foreignCauses(scene: Scene, address: number, { name, family, feature }: Foreign): string[] {
  const article = family === 'FPU' || family === 'MMU' ? 'an' : 'a';
  const fact = feature
    ? `This ${name} uses ${feature}, which ${article} ${family} has and the CPU32 does not`
    : `${name} is ${article} ${family} instruction`;
  const routine = symbolAt(scene, address)?.name ?? '';
  if (LIBGCC.test(routine)) {
    return [
      `${fact}.`,
      `${routine} is part of libgcc, and this libgcc was built for another processor, whatever -mcpu says. ` +
        "Link one built for the CPU32, such as m68k-elf-gcc's.",
    ];
  }
  return [`${fact}: was this built for the CPU32 (-mcpu=cpu32${family === 'FPU' ? ' -msoft-float' : ''})?`];
}

function illegalCauses(scene: Scene, address: number, sp: number): string[] {
  const { op, opcode } = instructionAt(scene, address);
  if (op === 'bgnd')
    return ['BGND is illegal while background mode is disabled, as it is when BKPT is high at reset.'];
  if (op === 'bkpt')
    return ['Nothing answered the acknowledge cycle of this BKPT, and it is not a semihosting call.'];
  if (opcode === ILLEGAL) return ['ILLEGAL raises this exception on purpose.'];
  const foreign = identifyForeign(liveWords(scene), address);
  const origin = symbolAt(scene, address) ? [] : lastCall(scene, sp);
  if (foreign) return [...foreignCauses(scene, address, foreign), ...origin];
  return [
    `The words here begin with ${hex(opcode, 4)} and are not a CPU32 instruction. Is this data, or the middle of one?`,
    ...origin,
  ];
}

function operandName(scene: Scene, operand: Operand, fresh: boolean): string {
  if (operand.kind === Kind.Register) return `d${operand.base}`;
  if (!inMemory(operand)) return 'a constant';
  const known = operand.step === 0 && (fresh || operand.base === Reg.NONE);
  return known ? `in memory at ${place(scene, operandAddress(scene, operand))}` : 'in memory';
}

function formatCauses(scene: Scene, { sp }: Incident): string[] {
  const word = liveWords(scene)(sp + Frame.FORMAT);
  const fact = `RTE found the format word ${hex(word, 4)} at ${hex(sp + Frame.FORMAT)}.`;
  if (word >> 12 === 0xc) return [`${fact} That $C frame has another processor's revision number.`];
  for (let extra = 2; extra <= MAX_IMBALANCE; extra += 2) {
    if (readFrame(scene, sp + extra))
      return [
        fact,
        `A good frame lies ${extra} bytes further up, so the handler pushed more than it popped.`,
      ];
  }
  return [fact, 'The CPU32 has formats $0, $2 and $C. Code for the 68000 builds frames with no format word.'];
}

export function instructionCauses(scene: Scene, incident: Incident): string[] {
  const { exception, fresh, sr, sp } = incident;
  const { vector, instruction: address } = exception;
  const { op, mnemonic, src, dst, size } = instructionAt(scene, address);
  const name = mnemonic.toUpperCase();
  switch (vector) {
    case Vector.illegalInstruction:
    case Vector.lineA:
    case Vector.lineF:
      return illegalCauses(scene, address, sp);
    case Vector.zeroDivide:
      return [`The divisor, ${operandName(scene, src, fresh)}, is zero.`];
    case Vector.chk: {
      const spare = 32 - 8 * size;
      const value =
        fresh && op === 'chk' ? `, ${(scene.chip.cpu.getRegister(dst.base) << spare) >> spare},` : '';
      return [`The value that ${name} checks${value} is out of bounds.`];
    }
    case Vector.trapcc:
      return [
        name === 'TRAPV' ? 'TRAPV found the overflow flag set.' : 'The condition of this TRAPcc is true.',
      ];
    case Vector.privilegeViolation:
      if (sr & SR.S) return ['LPSTOP may not clear the S bit.'];
      return op === 'moveFromSr'
        ? ['MOVE from SR is privileged, unlike on the 68000, and the CPU is in user mode. Use MOVE from CCR.']
        : ['This instruction is privileged, and the CPU is in user mode.'];
    case Vector.trace:
      return ['T1 or T0 was set in SR, which traces instructions.'];
    case Vector.hardwareBreakpoint:
      return ['The BKPT pin was asserted while background mode is disabled.'];
    case Vector.formatError:
      return formatCauses(scene, incident);
    default: {
      const use = isTrap(vector) ? TRAP_USES[vector - Vector.trap0] : undefined;
      return use ? [use] : [];
    }
  }
}

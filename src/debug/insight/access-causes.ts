/** Why an access ended in a bus error or an address error. */
import { BLOCK_SIZE, MBAR, MBAR_ADDRESS } from '../../chip/bus/register-block.ts';
import { CHIP_SELECTS } from '../../chip/sim40/registers.ts';
import { inMemory, Reg } from '../../cpu/decoder/instruction.ts';
import { type BusFault, SSW, Vector } from '../../cpu/exception.ts';
import { hex } from '../../hex.ts';
import { regionAt } from '../regions.ts';
import { type Incident, isWrite, operandSize } from './frames.ts';
import { factOf, fieldsOf, moduleBase, registerLike } from './modules.ts';
import { instructionAt, isMemory, longAt, operandAddress, place, type Scene } from './scene.ts';
import { stackFaultCauses } from './stack.ts';
import { capitalized, counted, range, spaceName } from './wording.ts';

/** An access this close to a memory is taken to have been meant for it. */
const NEAR = 0x10000;
/** Boards usually put the modules up here, where even the first register's address is no coincidence. */
const HIGH_MEMORY = 0xffff0000;
const FP = Reg.A0 + 6;

/** The bus's own words if it still has them. In a double bus fault it has only those for the second. */
function busReason(scene: Scene, fault: BusFault): string {
  const report = scene.chip.lastBusError;
  if (report && (report.address - fault.address) >>> 0 < 2) return report.reason;
  const { kind, chipSelect, writeProtected } = regionAt(scene.chip, fault.address, fault.ssw & SSW.FUNC);
  const write = isWrite(scene, fault);
  if (write && writeProtected) return `write to CS${chipSelect}, which is write-protected`;
  const verb = fault.ssw & SSW.IN ? 'fetch from' : write ? 'write to' : 'read of';
  return `${verb} ${hex(fault.address)}, which ${kind === 'none' ? 'nothing answers' : 'ended in BERR'}`;
}

/** The access and the fault in one sentence. */
export function accessSentence(scene: Scene, vector: number, fault: BusFault): string {
  const kind = fault.ssw & SSW.IN ? 'Instruction' : capitalized(operandSize(fault));
  const where = place(scene, fault.address);
  if (vector === Vector.addressError) {
    const verb = fault.ssw & SSW.IN ? 'fetch' : isWrite(scene, fault) ? 'write' : 'read';
    return `${kind} ${verb} at an odd address, ${where}.`;
  }
  const reason = busReason(scene, fault);
  const named = reason.includes(hex(fault.address));
  return `${kind} ${named ? reason.replace(hex(fault.address), () => where) : `${reason}, at ${where}`}.`;
}

function mbarCause(scene: Scene, fault: BusFault): string | undefined {
  const { chip } = scene;
  const { address, ssw } = fault;
  const block = address - (address % BLOCK_SIZE);
  const valid = chip.mbar & MBAR.V;
  if (chip.mbar !== 0 && block === moduleBase(chip)) {
    return valid
      ? `MBAR puts the modules here, but its AS bits hide them from ${spaceName(ssw & SSW.FUNC)}.`
      : `MBAR is ${hex(chip.mbar)}: it puts the modules here, but is not valid until its V bit is set.`;
  }
  const register = registerLike(chip, address, isWrite(scene, fault));
  if (!register || (address < HIGH_MEMORY && register.module.table.offset === 0)) return undefined;
  const guess = `If this was meant for ${register.name}:`;
  if (valid) return `${guess} MBAR puts the modules at ${hex(moduleBase(chip))}.`;
  const misplaced = (longAt(scene, MBAR_ADDRESS) ?? 0) - block;
  const mistake =
    misplaced > 0 && misplaced < BLOCK_SIZE ? ' Its value went to ordinary memory at that address.' : '';
  return `${guess} MBAR is not valid. Set it with MOVES to ${hex(MBAR_ADDRESS, 1)} while DFC is 7.${mistake}`;
}

function selectCause({ chip }: Scene, { address, ssw }: BusFault): string | undefined {
  const fc = ssw & SSW.FUNC;
  for (const n of CHIP_SELECTS) {
    const { AM, FCM } = fieldsOf(chip, 'sim40', `CS${n}AM`);
    const { BA, BFC, V } = fieldsOf(chip, 'sim40', `CS${n}BA`);
    if ((AM === 0 && BA === 0) || ((address >>> 8) ^ BA) & ~AM) continue;
    if (!V) return `CS${n} would match this address, but the V bit in CS${n}BA is clear.`;
    if ((fc ^ BFC) & ~FCM)
      return `CS${n} matches this address, but not ${spaceName(fc)}: its BFC is ${BFC} and its FCM is ${FCM}.`;
  }
  const home = chip.memories.find(
    ({ base, size, chipSelect }) =>
      chipSelect !== undefined && base !== undefined && address >= base && address - base < size,
  );
  const select = `CS${home?.chipSelect}`;
  return (
    home && `The board expects "${home.name}" here, but its select, ${select}, is ${factOf(chip, select)}.`
  );
}

function neighbourCause({ chip }: Scene, { address, ssw }: BusFault): string | undefined {
  for (const region of chip.memoryMap(ssw & SSW.FUNC).filter(isMemory)) {
    const { start, size, name, chipSelect } = region;
    const memory = `"${name}" (${chipSelect === null ? '' : `CS${chipSelect}, `}${range(start, size)})`;
    const past = address - (start + size);
    if (past === 0) return `That is the first address past the end of ${memory}.`;
    if (past > 0 && past < NEAR) return `That is ${counted(past, 'byte')} past the end of ${memory}.`;
    if (start > address && start - address < NEAR)
      return `That is ${counted(start - address, 'byte')} below ${memory}.`;
  }
  return undefined;
}

/** What nearly answered an address that nothing did. */
export function nearMiss(scene: Scene, fault: BusFault): string[] {
  if (regionAt(scene.chip, fault.address, fault.ssw & SSW.FUNC).kind !== 'none') return [];
  const cause = selectCause(scene, fault) ?? mbarCause(scene, fault) ?? neighbourCause(scene, fault);
  return cause ? [cause] : [];
}

/** The address register that the faulting operand came through. After a released write it has moved on. */
function pointerRegister(scene: Scene, { exception }: Incident, { address }: BusFault): number | undefined {
  const { src, dst } = instructionAt(scene, exception.instruction);
  return [src, dst].find(
    (operand) =>
      inMemory(operand) &&
      operand.base !== Reg.NONE &&
      Math.abs(operandAddress(scene, operand) - address) <= 4,
  )?.base;
}

function isStackAccess(scene: Scene, incident: Incident, fault: BusFault): boolean {
  // With an even stack pointer, an odd address is the operand's own doing.
  if (incident.exception.vector === Vector.addressError && incident.sp % 2 === 0) return false;
  const { op, src, dst } = instructionAt(scene, incident.exception.instruction);
  const pushes =
    op === 'jsr' || op === 'bsr' || op === 'pea' || op === 'link' || op === 'rts' || op === 'rte';
  const operand = isWrite(scene, fault) ? dst : src;
  const stacked = inMemory(operand) && (operand.base === Reg.SP || operand.base === FP);
  return (pushes || stacked) && Math.abs((fault.address - incident.sp) | 0) < NEAR;
}

/** For a fault on an instruction's operand. */
export function operandCauses(scene: Scene, incident: Incident, fault: BusFault): string[] {
  const { vector } = incident.exception;
  const causes = [accessSentence(scene, vector, fault)];
  if (isStackAccess(scene, incident, fault))
    return [...causes, ...stackFaultCauses(scene, incident.sp, fault.address)];
  const register = pointerRegister(scene, incident, fault);
  if (register !== undefined) {
    const value = scene.chip.cpu.getRegister(register);
    causes.push(
      `The address came from a${register - Reg.A0}, which ${value === 0 ? 'is a null pointer' : `holds ${hex(value)}`}.`,
    );
  }
  if (vector === Vector.busError) return [...causes, ...nearMiss(scene, fault)];
  return [
    ...causes,
    'The CPU32 needs words and longs at even addresses. Look for a cast from a byte pointer, or a packed structure.',
  ];
}
